"""The calendar of a trace that has no dates, and the units that its times may be named for."""

from datetime import datetime

from .units import SECONDS
from .zones import EPOCH

UNDATED_START = datetime(2024, 1, 1)
UNDATED_START_S = int((UNDATED_START - EPOCH).total_seconds())
UNDATED = f"The file has no dates, so it starts on Monday {UNDATED_START:%Y-%m-%d}."

NAMED_UNITS_S = SECONDS | {"us": 1e-6, "ns": 1e-9, "second": 1, "minute": 60, "hour": 3600}
NAMED_UNITS_S |= {"day": 86_400, "days": 86_400}

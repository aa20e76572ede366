"""Demand over time, on a regular grid."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

HOUR_S = 3600
DAY_S = 86_400


def since_midnight_s(time: datetime) -> int:
    return time.hour * HOUR_S + time.minute * 60 + time.second


@dataclass(frozen=True)
class DemandTrace:
    """One column a series and one row a step, in local clock time. NaN marks a missing value."""

    names: tuple[str, ...]
    start: datetime
    step_s: int
    values: NDArray[np.float32]
    notes: tuple[str, ...] = ()
    """What the reader repaired or assumed, one sentence each."""
    span_s: int | None = None
    """In a log of events, from the first to the last. It can be counted in steps of any length."""

    def time_at(self, step: int) -> datetime:
        return self.start + timedelta(seconds=step * self.step_s)

    def require_length(self, needed: int, who: str, why: str = "", source: str = "the demand") -> None:
        """`who` needs that many steps. `why` goes on from there."""
        if (steps := len(self.values)) < needed:
            raise InputError(
                f"{source} is too short: it has {steps:,} steps, and {who} needs {needed:,}{why}."
            )

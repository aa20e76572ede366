"""Time within a round."""

from typing import Annotated

from pydantic import Field

from .limits import MAX_TIMESLOTS
from .ranges import PositiveRange, Share
from .settings import Section


class Time(Section):
    """Timeslots, and the peaks that demand is given where it is known only by the round."""

    timeslots: Annotated[int, Field(ge=1, le=MAX_TIMESLOTS)] = 1
    """Equal parts of a round. In each the world advances, and every user has one task."""
    peak_ratio: PositiveRange = (2, 4)
    """A cell's demand at the top of its peak, over that outside it. The peak lasts `es.peak_length_s`."""
    noise: Share = 0.1
    """How much a timeslot's share of its round differs from day to day, as a relative spread."""

"""What the sellers' clock has settled for the placement."""

from typing import NamedTuple

from ...arrays import Ints


class TimedTerms(NamedTuple):
    cost: float
    """What a slot is taken to cost a seller in a timeslot, before its trip."""
    rent: float
    """What the last slot that batteries allow for earns beyond its costs. So much is charge worth keeping."""
    room: Ints
    """The most slots that each site can pay for, with a row for each timeslot."""

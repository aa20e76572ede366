"""What the checker finds in one round."""

from collections.abc import Sequence
from typing import NamedTuple


class Findings(NamedTuple):
    figures: dict[str, float]
    violations: list[str]
    outcomes: list[tuple[object, ...]]
    """Rows for the table of that name."""
    timeslots: Sequence[dict[str, float]] = ()
    """In a world with time, some of the figures for each."""

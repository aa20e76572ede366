"""Rounds and timeslots on the wall clock."""

from typing import NamedTuple


class WallClock(NamedTuple):
    """A round's number follows from the time, so those that pass while the service is down are skipped."""

    epoch_s: float
    """When round 1 began, in Unix time."""
    round_s: float
    timeslots: int

    @property
    def timeslot_s(self) -> float:
        return self.round_s / self.timeslots

    def round_at(self, now_s: float) -> int:
        return 1 + int((now_s - self.epoch_s) // self.round_s)

    def after(self, round_number: int, timeslots: int) -> float:
        """When so many timeslots of that round have passed."""
        return self.epoch_s + (round_number - 1) * self.round_s + timeslots * self.timeslot_s

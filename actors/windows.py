"""When in a round an ES expects its tasks."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any, NamedTuple

from .profiles import Timing

_KEPT = 0.8
"""The weight that a day's counts keep with each later day."""
_EVEN_TASKS = 0.5
"""Added to every timeslot, so that a few stray tasks do not pass for a peak."""
_MEMORY_ROUNDS = 48


class WindowForecast:
    """Each timeslot is expected to have the share of its round that it had at this time on recent days."""

    def __init__(self, timing: Timing, next_time: datetime, step_s: int) -> None:
        self.timeslots, self.covered = timing.timeslots, timing.covered
        self._is_on, self._step_s = timing.windows, step_s
        self._sums: dict[str, list[float]] = {}
        """Fading sums of counts, by the round of the day."""
        self._squared = self._tasks = 0.0
        """Running means of how far a timeslot's count was from its share, and of that share."""
        for rounds_ago, counts in zip(range(len(timing.past), 0, -1), timing.past, strict=True):
            if counts:
                self.learn(next_time - timedelta(seconds=rounds_ago * step_s), counts)

    def share_out(
        self, tasks: float, time: datetime, foreseen: Sequence[int] | None = None
    ) -> tuple[float, ...]:
        if foreseen is not None and self._is_on:
            return tuple(map(float, foreseen))
        known = self._sums.get(self._round_of_day(time)) if self._is_on else None
        weights = [count + _EVEN_TASKS for count in known or [0.0] * self.timeslots]
        each = tasks / sum(weights)
        return tuple(round(weight * each, 3) for weight in weights)

    def spreads(self, tasks: Sequence[float], spread: float) -> list[float]:
        """Of each timeslot, given that of the whole round."""
        relative = spread / max(sum(tasks), 1e-9)
        noise = self._squared / self._tasks if self._tasks else 1.0
        return [round(math.sqrt((relative * own) ** 2 + noise * max(1.0, own)), 3) for own in tasks]

    def learn(self, time: datetime, counts: Sequence[int]) -> None:
        key = self._round_of_day(time)
        if key in self._sums:
            expected = self.share_out(sum(counts), time)
            squared = sum((real - own) ** 2 for real, own in zip(counts, expected, strict=True))
            self._squared += (squared - self._squared) / _MEMORY_ROUNDS
            self._tasks += (sum(max(1.0, own) for own in expected) - self._tasks) / _MEMORY_ROUNDS
        before = self._sums.get(key, [0.0] * self.timeslots)
        self._sums[key] = [round(_KEPT * old + new, 2) for old, new in zip(before, counts, strict=True)]

    def save(self) -> list[Any]:
        return [self._sums, self._squared, self._tasks]

    def restore(self, state: list[Any]) -> None:
        self._sums, self._squared, self._tasks = state

    def _round_of_day(self, time: datetime) -> str:
        return str((time.hour * 3600 + time.minute * 60 + time.second) // self._step_s)


class Shortage(NamedTuple):
    window: tuple[int, int]
    tasks: int
    """The same number in each of its timeslots."""


def worst_shortfall(tasks: Sequence[float], slots: int) -> Shortage | None:
    """Of the runs of timeslots with too few slots, that which lacks most, at its mean shortfall."""
    short = [(timeslot, round(own) - slots) for timeslot, own in enumerate(tasks, 1)]
    runs = [list(run) for lacks, run in groupby(short, key=lambda entry: entry[1] > 0) if lacks]
    if not runs:
        return None
    run = max(runs, key=lambda own: sum(lack for _, lack in own))
    return Shortage((run[0][0], run[-1][0]), round(sum(lack for _, lack in run) / len(run)) * len(run))

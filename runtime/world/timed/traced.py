"""Users who follow a trace. They are the demand too."""

import math
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from ....configs.errors import InputError
from ....configs.limits import MAX_TRACE_SAMPLES, MAX_USERS
from ....configs.scenario import Scenario
from ....configs.steps import describe_step
from ....configs.trace import DAY_S
from ..demand import TaskCounts
from ..entities import Floats
from .crowd import Present
from .demand import Counts

if TYPE_CHECKING:
    from ....configs.readers import Tracks


class TracedCrowd:
    """Each user is looked up in the middle of each timeslot, on the straight line between two of its fixes.

    It is in the cell of the nearest ES, and out of play if that is further than `area.coverage_m`.
    """

    def __init__(
        self, scenario: Scenario, tracks: "Tracks", sites_m: Floats, step_s: int, history: int
    ) -> None:
        from scipy.spatial import KDTree

        self._timeslots, self._cells, self._step_s = scenario.time.timeslots, len(sites_m), step_s
        self._start, before = _first_round(scenario, tracks, step_s)
        self._before, self._rounds = min(before, history), scenario.rounds
        ids, moments, xy_m = self._sample(scenario, tracks)
        away_m, homes = KDTree(sites_m).query(xy_m)
        played, near = moments >= 0, away_m <= scenario.area.coverage_m
        name, settings = scenario.data.trace, f"area.coverage_m = {scenario.area.coverage_m:g}"
        if not played.any():
            raise InputError(
                f"{name} has nobody in the middle of any timeslot played, from {self._start} on. Raise "
                "time.timeslots or data.trace_gap_s, or choose another demand.start."
            )
        if not (played & near).any():
            raise InputError(
                f"{name} has nobody within {settings} of a site in the rounds played. "
                f"The nearest is {away_m[played].min():,.0f} m away. Raise area.coverage_m, or look at users "
                "more often with more time.timeslots."
            )
        self.notes = [
            f"Of the trace's users in the rounds played, {share:.0%} are left out on average, "
            f"since no ES is within {settings} of them."
            for share in [1 - near[played].mean()]
            if share >= 0.005
        ]
        order = np.flatnonzero(near)[np.lexsort((ids[near], moments[near]))]
        self._moments, self._all = moments[order], Present(ids[order], homes[order], xy_m[order])
        if (most := np.unique(self._moments, return_counts=True)[1].max()) > MAX_USERS:
            raise InputError(f"{name} has {most:,} users at once, and the limit is {MAX_USERS:,}.")

    def advance(self, round_number: int, timeslot: int) -> Present:
        moment = (round_number - 1) * self._timeslots + timeslot - 1
        first, end = np.searchsorted(self._moments, (moment, moment + 1))
        return Present(self._all.ids[first:end], self._all.homes[first:end], self._all.xy_m[first:end])

    def of_round(self, round_number: int) -> Counts:
        homes = (self.advance(round_number, timeslot + 1).homes for timeslot in range(self._timeslots))
        return np.array([np.bincount(own, minlength=self._cells) for own in homes])

    def task_counts(self) -> TaskCounts:
        counts = np.zeros((self._before + self._rounds, self._cells))
        np.add.at(counts, (self._moments // self._timeslots + self._before, self._all.homes), 1)
        return TaskCounts(
            counts, self._before, self._start, self._step_s, (), np.empty((0, 1, 0), np.float32), ()
        )

    def save(self) -> None:
        return None

    def restore(self, state: None) -> None:
        pass

    def _sample(self, scenario: Scenario, tracks: "Tracks") -> tuple[Counts, Counts, Floats]:
        """Each user's number, from 1, and its position, at each moment at which it has one."""
        timeslot_s = self._step_s / self._timeslots
        at = (tracks.at_s - (self._start - tracks.start).total_seconds()) / timeslot_s - 0.5
        goes_on = np.r_[
            (np.diff(tracks.user) == 0) & (np.diff(tracks.at_s) <= scenario.data.trace_gap_s), False
        ]
        span = (-self._before * self._timeslots, self._rounds * self._timeslots)
        first = np.ceil(at).clip(*span).astype(np.int64)
        end = np.where(goes_on, np.roll(first, -1), np.floor(at + 1).clip(*span)).astype(np.int64)
        if (end - first).sum() > MAX_TRACE_SAMPLES:
            raise InputError(
                f"{scenario.data.trace} gives {(end - first).sum():,} tasks in and before the rounds "
                f"played, and the limit is {MAX_TRACE_SAMPLES:,}. Play fewer rounds or timeslots."
            )
        fix = np.repeat(np.arange(len(at)), end - first)
        moments, after = first[fix] + np.arange(len(fix)) - np.searchsorted(fix, fix), fix + goes_on[fix]
        share = (moments - at[fix]) / np.where(goes_on[fix], at[after] - at[fix], 1)
        xy_m = tracks.xy_m[fix] + share[:, None] * (tracks.xy_m[after] - tracks.xy_m[fix])
        return tracks.user[fix] + 1, moments, xy_m


def _first_round(scenario: Scenario, tracks: "Tracks", step_s: int) -> tuple[datetime, int]:
    """When it begins, and how many rounds the trace has before it. Rounds follow the clock if they can."""
    first, last = (
        tracks.start + timedelta(seconds=float(at_s)) for at_s in (tracks.at_s.min(), tracks.at_s.max())
    )
    midnight, step = first.replace(hour=0, minute=0, second=0, microsecond=0), timedelta(seconds=step_s)
    earliest = (
        first.replace(microsecond=0) if DAY_S % step_s else midnight + (first - midnight) // step * step
    )
    start = scenario.demand.start or earliest
    if not earliest <= start <= last:
        raise InputError(
            f"demand.start = {start} is outside {scenario.data.trace}, which runs from {earliest} to {last}."
        )
    if scenario.rounds > (fitting := max(1, math.ceil((last - start) / step))):
        raise InputError(
            f"{scenario.data.trace} is too short: from {start} on it lasts for {fitting:,} "
            f"round{'s' * (fitting > 1)} of {describe_step(step_s)}, and this run has {scenario.rounds:,}. "
            f"It is long enough with --rounds {fitting}, or with shorter rounds by data.step."
        )
    return start, (start - earliest) // step

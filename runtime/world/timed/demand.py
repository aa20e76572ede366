"""How many users each cell has in each timeslot."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ....configs.scenario import Scenario
from ....configs.trace import since_midnight_s
from ..demand import TaskCounts
from ..entities import Floats, stream

Counts = NDArray[np.int64]
_SHIFT = 0.25
"""From day to day a peak comes earlier or later by this times `time.noise`, as a share of the round."""


class TimeslotDemand(Protocol):
    """The number of users by timeslot and cell."""

    def of_round(self, round_number: int) -> Counts:
        """[timeslot, ES]. Rounds before the first have numbers from 0 down, and -1 where there is a gap."""
        ...


class SpreadDemand:
    """Shares each round's tasks out over its timeslots, as a finer trace says or else by a generated peak."""

    def __init__(self, scenario: Scenario, counts: TaskCounts) -> None:
        self._scenario, self._counts = scenario, counts

    def of_round(self, round_number: int) -> Counts:
        counts, timeslots = self._counts, self._scenario.time.timeslots
        tasks = counts.counts[counts.history_steps + round_number - 1]
        weights = counts.weights_within(round_number) if counts.is_finer else self._peaks(round_number)
        so_far = np.vstack([np.zeros(len(tasks)), weights.cumsum(axis=0) / weights.sum(axis=0)])
        edges = np.linspace(0, len(weights), timeslots + 1)
        before = np.minimum(edges.astype(int), len(weights) - 1)
        shares = so_far[before] + (edges - before)[:, None] * (so_far[before + 1] - so_far[before])
        # Each cell rounds at a point of its own, or a lone task would always come in the middle.
        offsets = stream(self._scenario, "rounding", round_number).uniform(0.001, 0.999, len(tasks))
        spread = np.diff(np.floor(shares * np.nan_to_num(tasks) + offsets), axis=0)
        return np.where(np.isnan(tasks), -1, spread).astype(np.int64)

    def _peaks(self, round_number: int) -> Floats:
        scenario, time, step_s = self._scenario, self._counts.time_of(round_number), self._counts.step_s
        settings, cells = scenario.time, self._counts.counts.shape[1]
        of_day = since_midnight_s(time) // step_s
        middle, length, ratio = _usual_peaks(scenario, of_day, cells)
        today = stream(scenario, "peaks", time.isoformat())
        middle = middle + _SHIFT * settings.noise * today.standard_normal(cells)
        moments = (np.arange(settings.timeslots)[:, None] + 0.5) / settings.timeslots
        # A peak's length is where it has half its height.
        bump = 0.5 ** (2 * (moments - middle) * step_s / length) ** 2
        noise = np.exp(settings.noise * today.standard_normal(bump.shape))
        return np.asarray((1 + (ratio - 1) * bump) * noise)


def _usual_peaks(scenario: Scenario, round_of_day: int, cells: int) -> Floats:
    """For each cell: when in that round its peak is, how many seconds it lasts, and how high it is."""
    low, high = np.array([(0, 1), scenario.es.peak_length_s, scenario.time.peak_ratio]).T
    return np.asarray(stream(scenario, "usual peaks", round_of_day).uniform(low, high, (cells, 3)).T)

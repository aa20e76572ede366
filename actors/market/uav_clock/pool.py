"""What slots can be expected to earn, where cells overlap and forecasts err.

Users are a fluid. Each site shares its slots out among the patches in its range, and gives more to those in
which a further slot is worth more. A patch serves its most valuable tasks first.
"""

import copy

import numpy as np

from ...arrays import Floats, Ints
from .coverage import PATCHES, Coverage
from .worth_tables import look_up, rows_for, worth_tables

SOFTNESS = 0.12
"""Users choose by signal too, so slots do not all go where they earn most. A share of the mean worth."""
DAMPING, FIRST_STEPS, LATER_STEPS = 0.13, 30, 6


class Pool:
    """The slots of some sites, shared out. It never changes: `plus` gives another."""

    def __init__(
        self,
        coverage: Coverage,
        tasks: Floats,
        spreads: Floats,
        slots: Floats,
        task_worths: tuple[float, ...],
    ) -> None:
        self._patch, self._site, self._sites = coverage
        self._marginal, self._total = worth_tables(task_worths)
        self._softness = SOFTNESS * max(float(np.mean(task_worths)), 1e-300)
        self._demand = np.repeat(tasks.clip(min=1e-3), PATCHES) / PATCHES
        spread = self._relative_spreads(tasks.clip(min=1e-3), spreads)
        self._row = rows_for(spread)
        self._slots, self._price = slots.astype(float), np.zeros(len(self._demand))
        self._share_out(FIRST_STEPS)

    @property
    def worth(self) -> float:
        """Of all the tasks that it serves."""
        return float(self._demand @ look_up(self._total, self._row, self._slots_a_task))

    def plus(self, slots: Floats | Ints, steps: int = LATER_STEPS) -> "Pool":
        """With this many more, or fewer, at each site. It goes on from the present shares."""
        pool = copy.copy(self)
        pool._slots = self._slots + slots
        pool._share_out(steps)
        return pool

    def gains(self, lots: Floats | Ints, sites: Ints) -> Floats:
        """What each lot of slots would add at each of these sites, if no other site changed its shares."""
        column = np.full(self._sites, -1)
        column[sites] = np.arange(len(sites))
        pairs = np.flatnonzero(column[self._site] >= 0)
        patch, column = self._patch[pairs], column[self._site[pairs]]
        demand, row, now = self._demand[patch], self._row[patch], self._slots_a_task[patch]
        then = now + np.outer(lots, self._share[pairs] / demand)
        added = demand * (look_up(self._total, row, then) - look_up(self._total, row, now))
        return np.array([np.bincount(column, own, len(sites)) for own in added])

    def _share_out(self, steps: int) -> None:
        patch, site = self._patch, self._site
        for _ in range(steps):
            pull = (self._demand * np.exp(np.minimum(self._price / self._softness, 200)))[patch]
            self._share: Floats = pull / np.bincount(site, pull)[site]
            self._slots_a_task: Floats = np.bincount(patch, self._share * self._slots[site]) / self._demand
            marginal = look_up(self._marginal, self._row, self._slots_a_task)
            self._price = self._price + DAMPING * (marginal - self._price)

    def _relative_spreads(self, tasks: Floats, spreads: Floats) -> Floats:
        """For each patch, of the demand in range of its sites: forecasts err, and users stand at random."""
        keys, patches = np.unique(self._patch // PATCHES * self._sites + self._site, return_counts=True)
        (cell, site), reached = np.divmod(keys, self._sites), patches / PATCHES
        variance = np.bincount(site, (reached * spreads[cell]) ** 2 + reached * (1 - reached) * tasks[cell])
        by_site = np.sqrt(variance) / np.bincount(site, reached * tasks[cell])
        return np.bincount(self._patch, by_site[self._site]) / np.bincount(self._patch)

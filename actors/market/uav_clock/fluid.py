"""What slots can be expected to earn, where cells overlap and forecasts err."""

import copy

import numpy as np

from ...arrays import Floats, Ints
from .worth_tables import look_up, rows_for, worth_tables

_SOFTNESS = 0.12
"""Users choose by signal too, so slots do not all go where they earn most. A share of the mean worth."""
_DAMPING, _FIRST_STEPS = 0.13, 30
LATER_STEPS = 6
NEARLY_AS_GOOD = 0.8
"""Sharing out is slow, so all lots that gain this share of the best one's gain are placed before the next."""


class Fluid:
    """Users as a fluid, in equal patches of each cell.

    Each provider shares its slots out among the patches in its range, and gives more to those in which a
    further slot is worth more. A patch serves its most valuable tasks first.
    """

    def __init__(
        self,
        pairs: tuple[Ints, Ints],
        patches_a_cell: int,
        tasks: Floats,
        spreads: Floats,
        slots: Floats,
        task_worths: tuple[float, ...],
    ) -> None:
        """`pairs` are the patches and providers in range of each other. Tasks and spreads are by cell."""
        self.patch, self.provider = pairs
        self.slots = slots.astype(float)
        """By provider. After changing them, `share_out`."""
        self._marginal, self._total = worth_tables(task_worths)
        self._softness = _SOFTNESS * max(float(np.mean(task_worths)), 1e-300)
        tasks = tasks.clip(min=1e-3)
        self._demand = np.repeat(tasks, patches_a_cell) / patches_a_cell
        self._row = rows_for(self._relative_spreads(tasks, spreads, patches_a_cell))
        self._price = np.zeros(len(self._demand))
        self.share_out(_FIRST_STEPS)

    @property
    def worth(self) -> float:
        """Of all the tasks that it serves."""
        return float((self._demand * look_up(self._total, self._row, self._slots_a_task)).sum())

    def copy(self) -> "Fluid":
        twin = copy.copy(self)
        twin.slots, twin._slots_a_task = self.slots.copy(), self._slots_a_task.copy()
        twin.next_worth = self.next_worth.copy()
        return twin

    def share_out(self, steps: int) -> None:
        """It goes on from the present shares."""
        patch, provider, slots = self.patch, self.provider, self.slots.take(self.provider)
        for _ in range(steps):
            pull = (self._demand * np.exp(np.minimum(self._price / self._softness, 200))).take(patch)
            self.share: Floats = pull / self._by_provider(pull).take(provider)
            """For each pair, the part of the provider's slots that the patch gets."""
            self._slots_a_task: Floats = self._by_patch(self.share * slots) / self._demand
            self.next_worth = look_up(self._marginal, self._row, self._slots_a_task)
            """Of a further slot in each patch."""
            self._price = self._price + _DAMPING * (self.next_worth - self._price)

    def gains(self, pairs: Ints, lots: Floats | float) -> Floats:
        """What so many more slots at each pair's provider would add in its patch, at the present shares."""
        patch = self.patch.take(pairs)
        demand, row, now = self._demand.take(patch), self._row.take(patch), self._slots_a_task.take(patch)
        then = now + lots * (self.share.take(pairs) / demand)
        return demand * (look_up(self._total, row, then) - look_up(self._total, row, now))

    def pour(self, pairs: Ints, slots: Floats | Ints) -> None:
        """Give the patches of these pairs their shares of further slots. No patch may come twice."""
        patch = self.patch.take(pairs)
        self._slots_a_task[patch] += slots * self.share.take(pairs) / self._demand.take(patch)
        self.next_worth[patch] = look_up(
            self._marginal, self._row.take(patch), self._slots_a_task.take(patch)
        )

    def _by_provider(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.provider, values, len(self.slots)), float)

    def _by_patch(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.patch, values, len(self._demand)), float)

    def _relative_spreads(self, tasks: Floats, spreads: Floats, each: int) -> Floats:
        """For each patch, of the demand in range of its providers: forecasts err, and users scatter."""
        cell = self.patch // each
        _, pair, patches = np.unique(
            self.provider * len(tasks) + cell, return_inverse=True, return_counts=True
        )
        reached = patches[pair] / each
        variance = self._by_provider((reached * spreads[cell] ** 2 + (1 - reached) * tasks[cell]) / each)
        in_range = self._by_provider(tasks[cell] / each)
        by_pair = (np.sqrt(variance) / in_range.clip(min=1e-300))[self.provider]
        return np.asarray(self._by_patch(by_pair) / self._by_patch(np.ones(len(by_pair))).clip(min=1))

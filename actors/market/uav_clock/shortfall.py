"""What further slots are worth to one ES, by its own outlook alone."""

from collections.abc import Iterable, Sequence
from statistics import NormalDist

import numpy as np

from ...arrays import Floats, Ints
from ...messages.market import Outlook
from ...record import timeslots_in

NORMAL_NODES = np.array([NormalDist().inv_cdf((index + 0.5) / 15) for index in range(15)])
"""Equally likely values of a standard normal variable."""
Lot = tuple[int, tuple[int, int] | None]
"""The tasks of a contract, and its window."""


class Shortfall:
    """The tasks that the ES would turn away, and those in its cell that no ES reaches.

    Under priced admission the first are those that are worth least. A snapshot counts as one timeslot.
    """

    def __init__(self, outlook: Outlook, task_worths: Sequence[float]) -> None:
        tasks, spreads = np.array(outlook.timeslots or [(outlook.tasks, outlook.spread)]).T
        demand = (tasks[:, None] + spreads[:, None] * NORMAL_NODES).clip(min=0)
        reached, beyond = demand * outlook.covered, demand * (1 - outlook.covered)
        turned_away = (reached - outlook.slots).clip(min=0)
        self._short = turned_away + beyond
        cheapest_first = np.r_[0, np.cumsum(task_worths[::-1])] / len(task_worths)
        shares = turned_away / reached.clip(min=1e-300)
        worths = np.interp(shares, np.linspace(0, 1, len(cheapest_first)), cheapest_first)
        lost = reached.ravel() @ worths.ravel() + beyond.sum() * cheapest_first[-1]
        self.task_worth = float(lost / self._short.sum()) if self._short.any() else 0.0
        """The mean worth of such a task."""

    def served_by(self, slots: int | Floats) -> float:
        """How many of them further slots can be expected to serve: that many in all timeslots, or in each."""
        return float(self._served(np.broadcast_to(slots, len(self._short))).sum())

    def served_by_lots(self, lots: Iterable[Lot]) -> float:
        slots = np.zeros(len(self._short))
        for tasks, window in lots:
            first, last = window or (1, 1)
            slots[first - 1 : last] += tasks / timeslots_in(window)
        return self.served_by(slots)

    def affordable(self, price: float, most: int) -> int:
        """The most slots, up to `most`, that together are worth this price each in some timeslot."""
        return int(self.affordable_by_timeslot(price, most).max())

    def affordable_by_timeslot(self, price: float, most: int) -> Ints:
        low, high = (
            np.zeros(len(self._short), np.int64),
            np.full(len(self._short), most * bool(self.task_worth)),
        )
        while (low < high).any():
            slots = (low + high + 1) // 2
            pays = self.task_worth * self._served(slots) >= price * slots
            low, high = np.where(pays, slots, low), np.where(pays, high, slots - 1)
        return low

    def _served(self, slots: Floats | Ints) -> Floats:
        return np.asarray(np.minimum(self._short, slots[:, None]).mean(axis=1))

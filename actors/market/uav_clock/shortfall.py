"""What further slots are worth to one ES, by its own outlook alone."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from ...messages.market import Outlook

NORMAL_NODES = np.array([NormalDist().inv_cdf((index + 0.5) / 15) for index in range(15)])
"""Equally likely values of a standard normal variable."""


class Shortfall:
    """The tasks that the ES would turn away. Under priced admission they are those that are worth least."""

    def __init__(self, outlook: Outlook, task_worths: Sequence[float]) -> None:
        demand = outlook.tasks + outlook.spread * NORMAL_NODES
        self._short = (demand - outlook.slots).clip(min=0)
        cheapest_first = np.r_[0, np.cumsum(task_worths[::-1])] / len(task_worths)
        shares = self._short / demand.clip(min=1e-300)
        lost = demand @ np.interp(shares, np.linspace(0, 1, len(cheapest_first)), cheapest_first)
        self.task_worth = float(lost / self._short.sum()) if self._short.any() else 0.0
        """The mean worth of such a task."""

    def served_by(self, slots: int) -> float:
        """How many of them that many further slots can be expected to serve."""
        return float(np.minimum(self._short, slots).mean())

    def affordable(self, price: float, most: int) -> int:
        """The most slots, up to `most`, that together are worth this price each."""
        low, high = 0, most * bool(self.task_worth)
        while low < high:
            slots = (low + high + 1) // 2
            pays = self.task_worth * self.served_by(slots) >= price * slots
            low, high = (slots, high) if pays else (low, slots - 1)
        return low

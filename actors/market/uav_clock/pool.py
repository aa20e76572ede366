"""What slots can be expected to earn at each site, in a round that is a snapshot."""

import copy

import numpy as np

from ...arrays import Floats, Ints
from .coverage import PATCHES, Coverage
from .fluid import LATER_STEPS, Fluid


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
        self._fluid = Fluid((coverage.patch, coverage.site), PATCHES, tasks, spreads, slots, task_worths)

    @property
    def worth(self) -> float:
        """Of all the tasks that it serves."""
        return self._fluid.worth

    def plus(self, slots: Floats | Ints, steps: int = LATER_STEPS) -> "Pool":
        """With this many more, or fewer, at each site. It goes on from the present shares."""
        pool = copy.copy(self)
        pool._fluid = self._fluid.copy()
        pool._fluid.slots += slots
        pool._fluid.share_out(steps)
        return pool

    def gains(self, lots: Floats | Ints, sites: Ints) -> Floats:
        """What each lot of slots would add at each of these sites, if no other site changed its shares."""
        column_of_site = np.full(len(self._fluid.slots), -1)
        column_of_site[sites] = np.arange(len(sites))
        column = column_of_site.take(self._fluid.provider)
        pairs = np.flatnonzero(column >= 0)
        column, added = column.take(pairs), self._fluid.gains(pairs, np.asarray(lots, float)[:, None])
        return np.array([np.bincount(column, own, len(sites)) for own in added])

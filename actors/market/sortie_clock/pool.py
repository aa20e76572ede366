"""What UAVs' slots can be expected to earn, by timeslot and site.

A survey says who reaches whom, since ESs and UAVs differ.
"""

import copy
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...profiles import Patch
from ..uav_clock.fluid import LATER_STEPS, Fluid


class Above(NamedTuple):
    """The patches that UAVs above some sites would reach."""

    pairs: Ints
    """Of the fluid, with a row for each timeslot."""
    edges: Ints
    """Where each site's entries begin, and where the last one's end."""

    def by_site(self, values: Floats) -> Floats:
        sums = np.zeros((len(values), values.shape[1] + 1))
        np.cumsum(values, axis=1, out=sums[:, 1:])
        return np.diff(sums[:, self.edges])


class TimedPool:
    """Arrays have a row for each timeslot. Providers are each site's ES, and then the UAVs above each.

    The timeslots lie side by side in one fluid, and do not touch.
    """

    def __init__(
        self,
        sites: Sequence[str],
        survey: Mapping[str, list[Patch]],
        tasks: Floats,
        spreads: Floats,
        es_slots: Floats,
        task_worths: tuple[float, ...],
    ) -> None:
        count, index = len(sites), {es: site for site, es in enumerate(sites)}
        patches = [patch for es in sites for patch in survey[es]]
        pairs = sorted(
            (index[es] + kind * count, number)
            for number, patch in enumerate(patches)
            for kind, reached in enumerate(patch)
            for es in reached
            if es in index
        )
        provider, patch = np.array(pairs, np.int64).reshape(-1, 2).T
        rows = np.arange(len(tasks))[:, None]
        self._sites, self._starts = count, np.searchsorted(provider, np.arange(count, 2 * count + 1))
        """Where the pairs of the UAVs above each site begin in the first timeslot."""
        self._first_pairs = rows * len(pairs)
        side_by_side = (rows * len(patches) + patch).ravel(), (rows * 2 * count + provider).ravel()
        slots = np.hstack([np.broadcast_to(es_slots, tasks.shape), np.zeros(tasks.shape)]).ravel()
        self._fluid = Fluid(
            side_by_side, len(patches) // count, tasks.ravel(), spreads.ravel(), slots, task_worths
        )

    @property
    def uav_slots(self) -> Floats:
        """After changing them here, `share_out`."""
        return self._fluid.slots.reshape(-1, 2 * self._sites)[:, self._sites :]

    @uav_slots.setter
    def uav_slots(self, slots: Floats) -> None:
        self.uav_slots[:] = slots

    @property
    def worth(self) -> float:
        """Of all the tasks that it serves."""
        return self._fluid.worth

    def copy(self) -> "TimedPool":
        pool = copy.copy(self)
        pool._fluid = self._fluid.copy()
        return pool

    def share_out(self, steps: int = LATER_STEPS) -> None:
        self._fluid.share_out(steps)

    def above(self, sites: Sequence[int] | Ints) -> Above:
        starts, ends = self._starts[:-1].take(sites), self._starts[1:].take(sites)
        edges = np.r_[0, (ends - starts).cumsum()]
        pairs = np.arange(edges[-1]) + np.repeat(starts - edges[:-1], ends - starts)
        return Above(self._first_pairs + pairs, edges)

    def add(self, site: int, slots: Floats | Ints) -> None:
        """These many more UAV slots, or fewer, in each timeslot. No provider changes its shares."""
        self.uav_slots[:, site] += slots
        self._fluid.pour(self._first_pairs + np.arange(*self._starts[site : site + 2]), slots[:, None])

    def gains(self, above: Above, lot: float) -> Floats:
        """What a lot of slots would add in each timeslot at each of those sites, as `add` would place it."""
        return above.by_site(self._fluid.gains(above.pairs, lot))

    def slopes(self, above: Above) -> Floats:
        """The same for each slot of a very small lot. It takes a tenth of the time."""
        fluid = self._fluid
        return above.by_site(
            fluid.next_worth.take(fluid.patch.take(above.pairs)) * fluid.share.take(above.pairs)
        )

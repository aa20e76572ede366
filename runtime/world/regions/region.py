"""One region's place in the whole: which users it must know of, and which regions it touches."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....configs.scenario import Scenario
from ..entities import Es, Floats, Ints, Vehicle, positions
from ..scene import PlacedUser, Scene
from .partition import Partition

_SLACK = 1 + 1e-9
"""A user at the very edge of a site's range must not be missed by rounding."""


@dataclass(frozen=True)
class Region:
    number: int
    partition: Partition
    scenario: Scenario

    @cached_property
    def es_regions(self) -> Ints:
        """The region of each of all ESs."""
        return self._regions_of(self.partition.servers)

    def pick(self, homes: Ints, xy_m: Floats) -> Ints:
        """The rows of its own users, and of all in range of its sites or of a site that its own reach."""
        partition, is_own = self.partition, self.es_regions[homes] == self.number
        depots = partition.vehicles if self.scenario.parts.auction.parks else ()
        sites: list[Es | Vehicle] = [*partition.servers, *depots]
        sites_m = positions(sites)
        matters = (self._regions_of(sites) == self.number) | self._in_range(sites_m, xy_m[is_own])
        return np.flatnonzero(is_own | self._in_range(xy_m, sites_m[matters]))

    def own_and_guests(self, users: Sequence[PlacedUser]) -> tuple[list[PlacedUser], list[PlacedUser]]:
        region_of = self.partition.region_of
        return (
            [user for user in users if region_of[user.home.id] == self.number],
            [user for user in users if region_of[user.home.id] != self.number],
        )

    def sites_reached(self, scene: Scene) -> dict[int, set[str]]:
        """By neighbour, the sites of this region that its users reach.

        A neighbour is a region whose users reach a site here, or the other way round. Both know it.
        """
        region_of = self.partition.region_of
        reached: dict[int, set[str]] = defaultdict(set)
        for task, home, *_ in (*scene.users, *scene.guests):
            for site in (*task.snr, *(task.uav_snr or ())):
                if (theirs := region_of[home.id]) != self.number == region_of[site]:
                    reached[theirs].add(site)
                elif theirs == self.number != region_of[site]:
                    reached.setdefault(region_of[site], set())
        return dict(reached)

    def _regions_of(self, sites: Iterable[Es | Vehicle]) -> Ints:
        return np.array([self.partition.region_of[site.id] for site in sites])

    def _in_range(self, points_m: Floats, others_m: Floats) -> NDArray[np.bool_]:
        """For each point, whether a radio link could join it to any of the others."""
        from scipy.spatial import KDTree

        scenario = self.scenario
        range_m = scenario.radio.max_range_m if scenario.parts.radio.by_distance else scenario.area.coverage_m
        if not len(others_m):
            return np.zeros(len(points_m), bool)
        away_m, _ = KDTree(others_m).query(points_m, distance_upper_bound=range_m * _SLACK)
        return np.asarray(np.isfinite(away_m))

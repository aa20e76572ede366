"""The paper's radio."""

from collections.abc import Sequence

import numpy as np

from ....configs.scenario import Scenario
from ..entities import Es, Floats, Ints, Vehicle, positions
from .links import Links


class DrawnRadio:
    """A site reaches a fixed distance, and within it the ratio is drawn at random."""

    def __init__(self, scenario: Scenario, servers: Sequence[Es], vehicles: Sequence[Vehicle]) -> None:
        self._scenario, self._servers, self._vehicles = scenario, servers, vehicles

    def links(
        self, users_m: Floats, send_w: Floats, rng: np.random.Generator, wanted: Ints | None = None
    ) -> list[Links]:
        to_servers = self._towards(self._servers, users_m, rng, wanted)
        return list(map(Links, to_servers, self._towards(self._vehicles, users_m, rng, wanted)))

    def usual_uav_snr(self, count: int, rng: np.random.Generator) -> Floats:
        return self._draw(count, rng) * (1 + self._scenario.uavs.snr_boost)

    def notes(self) -> list[str]:
        return []

    def _towards(
        self, sites: Sequence[Es | Vehicle], users_m: Floats, rng: np.random.Generator, wanted: Ints | None
    ) -> list[dict[str, float]]:
        from scipy.spatial import KDTree

        wanted_m = users_m if wanted is None else users_m[wanted]
        if not sites:
            return [{} for _ in wanted_m]
        tree, coverage_m = KDTree(positions(sites)), self._scenario.area.coverage_m
        in_range = tree.query_ball_point(wanted_m, coverage_m, return_sorted=True)
        if wanted is None:
            drawn = self._draw(sum(map(len, in_range)), rng)
        else:
            counts = tree.query_ball_point(users_m, coverage_m, return_length=True)
            is_wanted = np.isin(np.arange(len(users_m)), wanted)
            drawn = self._draw(counts.sum(), rng)[np.repeat(is_wanted, counts)]
        ratios = iter(drawn.tolist())
        return [{sites[row].id: next(ratios) for row in rows} for rows in in_range]

    def _draw(self, count: int, rng: np.random.Generator) -> Floats:
        return 10 ** (rng.uniform(*self._scenario.users.snr_db, count) / 10)

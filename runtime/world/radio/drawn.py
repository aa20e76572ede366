"""The paper's radio."""

from collections.abc import Sequence

import numpy as np

from ....configs.scenario import Scenario
from ..entities import Es, Floats, Vehicle, positions
from .links import Links


class DrawnRadio:
    """A site reaches a fixed distance, and within it the ratio is drawn at random."""

    def __init__(self, scenario: Scenario, servers: Sequence[Es], vehicles: Sequence[Vehicle]) -> None:
        self._scenario, self._servers, self._vehicles = scenario, servers, vehicles

    def links(self, users_m: Floats, send_w: Floats, rng: np.random.Generator) -> list[Links]:
        to_servers = self._towards(self._servers, users_m, rng)
        return list(map(Links, to_servers, self._towards(self._vehicles, users_m, rng)))

    def usual_uav_snr(self, count: int, rng: np.random.Generator) -> Floats:
        return self._draw(count, rng) * (1 + self._scenario.uavs.snr_boost)

    def notes(self) -> list[str]:
        return []

    def _towards(
        self, sites: Sequence[Es | Vehicle], users_m: Floats, rng: np.random.Generator
    ) -> list[dict[str, float]]:
        from scipy.spatial import KDTree

        if not sites:
            return [{} for _ in users_m]
        coverage_m = self._scenario.area.coverage_m
        in_range = KDTree(positions(sites)).query_ball_point(users_m, coverage_m, return_sorted=True)
        ratios = iter(self._draw(sum(map(len, in_range)), rng).tolist())
        return [{sites[row].id: next(ratios) for row in rows} for rows in in_range]

    def _draw(self, count: int, rng: np.random.Generator) -> Floats:
        return 10 ** (rng.uniform(*self._scenario.users.snr_db, count) / 10)

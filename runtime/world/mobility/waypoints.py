"""The random waypoint model."""

import numpy as np

from ..entities import Floats
from ..movement import Scattered
from .model import Walkers

_NEAREST_CELLS, _MOST_WAYPOINTS = 8, 1000


class RandomWaypoint:
    """A user rests, walks straight to a point in one of the nearest cells, and so on."""

    def __init__(self, coverage_m: float, pause_s: tuple[float, float]) -> None:
        self._coverage_m, self._pause_s = coverage_m, pause_s

    def move(self, users: Walkers, seconds: float, rng: np.random.Generator) -> Floats:
        from scipy.spatial import KDTree

        xy_m, left_s = users.xy_m.copy(), np.full(len(users.ids), float(seconds))
        goal_m, rest_s, has_goal = users.memory[:, :2], users.memory[:, 2], users.memory[:, 3]
        sites, cells = KDTree(users.sites_m), Scattered(users.sites_m, self._coverage_m, None)
        ranks = range(1, 1 + min(_NEAREST_CELLS, len(users.sites_m)))
        for _ in range(_MOST_WAYPOINTS):
            if len(idle := np.flatnonzero(has_goal == 0)):
                near = sites.query(xy_m[idle], list(ranks))[1]
                goal_m[idle] = cells.advance(
                    near[np.arange(len(idle)), rng.integers(len(ranks), size=len(idle))], rng
                )
                rest_s[idle], has_goal[idle] = rng.uniform(*self._pause_s, len(idle)), 1
            rested_s = np.minimum(rest_s, left_s)
            rest_s -= rested_s
            left_s -= rested_s
            way_s = np.linalg.norm(goal_m - xy_m, axis=1) / users.speed_mps
            walked_s = np.minimum(way_s, left_s)
            xy_m += (goal_m - xy_m) * (walked_s / way_s.clip(min=1e-300))[:, None]
            left_s -= walked_s
            if not left_s.any():
                break
            has_goal[left_s > 0] = 0
        return xy_m

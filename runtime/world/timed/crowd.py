"""The users who are there, as they come, move and go."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ....configs.scenario import Scenario
from ..entities import Floats, Ints, stream
from ..mobility.model import MEMORY, Mobility, Walkers
from ..mobility.street_walk import StreetWalk
from ..movement import Scattered
from .demand import TimeslotDemand
from .traits import speeds_mps


class Present(NamedTuple):
    """In order of their numbers. `homes` has the row of each one's ES."""

    ids: Ints
    homes: Ints
    xy_m: Floats


class Crowd(Protocol):
    """Who is where in each timeslot, by a model or by a trace."""

    def advance(self, round_number: int, timeslot: int) -> Present: ...

    def save(self) -> Any: ...

    def restore(self, state: Any) -> None:
        """Take up what `save` gave, or with None start from the beginning."""
        ...


class ModelledCrowd:
    """Users move by a model, and then as many come or go as give each cell its demand.

    A user stays in its cell while it is within `area.coverage_m` of the ES. Then it is handed to the nearest
    that is so close, or else it has left the area. A number is never given twice.
    """

    def __init__(
        self,
        scenario: Scenario,
        sites_m: Floats,
        demand: TimeslotDemand,
        places: Scattered,
        mobility: Mobility,
        timeslot_s: float,
    ) -> None:
        self._scenario, self._sites_m, self._demand = scenario, sites_m, demand
        self._places, self._mobility, self._timeslot_s = places, mobility, timeslot_s
        self._last_id = 0
        self.restore(None)

    def advance(self, round_number: int, timeslot: int) -> Present:
        scenario, wanted = self._scenario, self._demand.of_round(round_number)[timeslot - 1]
        rng = stream(scenario, "crowd", round_number, timeslot)
        self._keep(rng.random(len(self._ids)) < math.exp(-self._timeslot_s / scenario.users.stay_s))
        if len(self._ids):
            walkers = Walkers(
                self._ids, self._xy_m, speeds_mps(scenario, self._ids), self._memory, self._sites_m
            )
            moved_m = self._mobility.move(
                walkers, self._timeslot_s, stream(scenario, "moves", round_number, timeslot)
            )
            self._hand_over(moved_m)
        order = np.lexsort((rng.random(len(self._ids)), self._homes))
        rank = (np.arange(len(order)) - np.searchsorted(self._homes[order], self._homes[order]))[
            order.argsort()
        ]
        self._keep(rank < wanted[self._homes])
        lacking = wanted - np.bincount(self._homes, minlength=len(wanted))
        self._admit(rng.permutation(np.repeat(np.arange(len(wanted)), lacking)), rng)
        return Present(self._ids, self._homes, self._xy_m)

    def save(self) -> Any:
        return [self._last_id, np.column_stack([self._ids, self._homes, self._xy_m, self._memory]).tolist()]

    def restore(self, state: Any) -> None:
        self._last_id, rows = state or (0, [])
        table = np.array(rows, float).reshape(-1, 4 + MEMORY)
        self._ids, self._homes = table[:, :2].T.astype(np.int64)
        self._xy_m, self._memory = table[:, 2:4], table[:, 4:]

    def _hand_over(self, moved_m: Floats) -> None:
        from scipy.spatial import KDTree

        coverage_m, has_moved = self._scenario.area.coverage_m, (moved_m != self._xy_m).any(axis=1)
        crossed = has_moved & (np.linalg.norm(moved_m - self._sites_m[self._homes], axis=1) > coverage_m)
        away_m, nearest = KDTree(self._sites_m).query(moved_m)
        self._xy_m, self._homes = moved_m, np.where(crossed, nearest, self._homes)
        self._keep(~crossed | (away_m <= coverage_m))

    def _keep(self, kept: NDArray[np.bool_]) -> None:
        self._ids, self._homes = self._ids[kept], self._homes[kept]
        self._xy_m, self._memory = self._xy_m[kept], self._memory[kept]

    def _admit(self, homes: Ints, rng: np.random.Generator) -> None:
        xy_m, memory = self._places.advance(homes, rng), np.zeros((len(homes), MEMORY))
        if isinstance(self._mobility, StreetWalk):
            xy_m, memory = self._mobility.appear(xy_m, rng)
        self._ids, self._homes = (
            np.r_[self._ids, self._last_id + 1 + np.arange(len(homes))],
            np.r_[self._homes, homes],
        )
        self._xy_m, self._memory = np.vstack([self._xy_m, xy_m]), np.vstack([self._memory, memory])
        self._last_id += len(homes)

"""Where users are."""

from collections import defaultdict
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .entities import Floats


class Movement(Protocol):
    def advance(self, homes: NDArray[np.int64], rng: np.random.Generator) -> Floats:
        """Move on by one round. Returns a position for each user, given the row of its cell's ES."""
        ...

    def save(self) -> Any:
        """What the next round depends on, in a form that JSON can hold."""
        ...

    def restore(self, state: Any) -> None:
        """Take up what `save` gave, or with None start from the beginning."""
        ...


class Scattered:
    """Each round has new users, who stand still at a known place near their ES, or anywhere in range."""

    def __init__(self, servers_m: Floats, coverage_m: float, places_m: Floats | None) -> None:
        self._servers_m, self._coverage_m, self._places_m = servers_m, coverage_m, places_m

    def advance(self, homes: NDArray[np.int64], rng: np.random.Generator) -> Floats:
        area, angle, pick = rng.random((3, len(homes)))
        radius_m = self._coverage_m * np.sqrt(area)
        offset_m = radius_m * np.array([np.cos(2 * np.pi * angle), np.sin(2 * np.pi * angle)])
        xy_m: Floats = self._servers_m[homes] + offset_m.T
        for user, home in enumerate(homes):
            if known := self._places_of_cell.get(home):
                xy_m[user] = known[int(pick[user] * len(known))]
        return xy_m

    def save(self) -> None:
        return None

    def restore(self, state: None) -> None:
        pass

    def notes(self) -> list[str]:
        given = 0 if self._places_m is None else len(self._places_m)
        if not (far := given - sum(map(len, self._places_of_cell.values()))):
            return []
        return [
            f"Left out {far:,} of the {given:,} places of users: no ES is within area.coverage_m of them."
        ]

    @cached_property
    def _places_of_cell(self) -> dict[int, list[Floats]]:
        places: dict[int, list[Floats]] = defaultdict(list)
        if self._places_m is not None:
            from scipy.spatial import KDTree

            away_m, nearest = KDTree(self._servers_m).query(self._places_m)
            in_range = away_m <= self._coverage_m
            for place, row in zip(self._places_m[in_range], nearest[in_range], strict=True):
                places[row].append(place)
        return places

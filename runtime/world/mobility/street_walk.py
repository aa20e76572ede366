"""Users who walk the streets."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..entities import Floats
from ..nearest_road import nearest_road
from ..streets import Street
from .model import MEMORY, Walkers

_MOST_TURNS = 10_000
_STRETCH_CELLS = 4


class StreetWalk:
    """A user rests, walks up to four times a cell's radius, and so on.

    It walks either way along any street, takes any turn at a corner, and turns round only at a dead end.
    """

    def __init__(self, streets: Sequence[Street], coverage_m: float, pause_s: tuple[float, float]) -> None:
        self._coverage_m, self._pause_s = coverage_m, pause_s
        pieces_m = np.array(
            [piece for street in streets for piece in pairwise(street.shape) if piece[0] != piece[1]]
        )
        # A way is a straight piece in one direction. Those of a piece are numbered 2 n and 2 n + 1.
        self._starts_m, self._ends_m = pieces_m.reshape(-1, 2), pieces_m[:, ::-1].reshape(-1, 2)
        self._metres = np.linalg.norm(self._ends_m - self._starts_m, axis=1)
        corner = np.unique(self._starts_m, axis=0, return_inverse=True)[1].ravel()
        self._leaving = corner.argsort(kind="stable")
        self._rank = self._leaving.argsort()
        self._first, self._count = np.searchsorted(corner[self._leaving], corner), np.bincount(corner)[corner]

    def appear(self, xy_m: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The nearest point of a street for each newcomer, and its memory."""
        memory = np.zeros((len(xy_m), MEMORY))
        if len(xy_m):
            nearest = nearest_road(self._starts_m[::2], self._ends_m[::2], xy_m)
            backwards = rng.integers(2, size=len(xy_m))
            memory[:, 0] = way = 2 * nearest.stretch + backwards
            memory[:, 1] = np.where(backwards, 1 - nearest.share, nearest.share) * self._metres[way]
        return self._position_m(memory), memory

    def move(self, users: Walkers, seconds: float, rng: np.random.Generator) -> Floats:
        way, along_m, rest_s, to_go_m = users.memory.T
        left_s, going = np.full(len(way), float(seconds)), np.arange(len(way))
        for _ in range(_MOST_TURNS):
            if not len(going):
                break
            done = going[to_go_m[going] <= 0]
            rest_s[done] = rng.uniform(*self._pause_s, len(done))
            to_go_m[done] = _STRETCH_CELLS * self._coverage_m * (1 - rng.random(len(done)))
            rested_s = np.minimum(rest_s[going], left_s[going])
            rest_s[going] -= rested_s
            here, reach_m = way[going].astype(np.int64), (left_s[going] - rested_s) * users.speed_mps[going]
            to_corner_m = self._metres[here] - along_m[going]
            step_m = np.minimum(np.minimum(reach_m, to_corner_m), to_go_m[going])
            along_m[going] += step_m
            to_go_m[going] -= step_m
            left_s[going] = (reach_m - step_m) / users.speed_mps[going]
            turning = step_m >= to_corner_m
            way[going[turning]], along_m[going[turning]] = self._after(here[turning], rng), 0
            going = going[left_s[going] > 0]
        return self._position_m(users.memory)

    def _after(self, ways: NDArray[np.int64], rng: np.random.Generator) -> NDArray[np.int64]:
        back = ways ^ 1
        first, count = self._first[back], self._count[back]
        others = 1 + (rng.random(len(ways)) * (count - 1)).astype(np.int64)
        return np.asarray(self._leaving[first + (self._rank[back] - first + others) % count])

    def _position_m(self, memory: Floats) -> Floats:
        way = memory[:, 0].astype(np.int64)
        share = (memory[:, 1] / self._metres[way])[:, None]
        return np.asarray(self._starts_m[way] + share * (self._ends_m[way] - self._starts_m[way]))

"""The quickest times over a published road map.

The auctioneer may run on any device, and devices have no SciPy, so it searches by itself.
"""

import math
from collections.abc import Sequence, Set
from heapq import heappop, heappush

from ..profiles import Lane

_MOST_REMEMBERED = 1_000_000


class StreetTimes:
    """Times are asked only between `stops`. It remembers them, up to a limit."""

    def __init__(self, lanes: Sequence[Lane], stops: Set[int]) -> None:
        junctions = 1 + max(start for start, *_ in lanes)
        self._leaving: list[list[tuple[int, float, float]]] = [[] for _ in range(junctions)]
        for start, end, metres, limit_mps in lanes:
            self._leaving[start].append((end, metres, limit_mps or math.inf))
        self._stops = stops
        self._lowest_mps = min(limit_mps or math.inf for *_, limit_mps in lanes)
        self._known: dict[tuple[int, float], dict[int, float]] = {}
        self._remembered = 0

    def times_s(self, start: int, ends: Sequence[int], speed_mps: float) -> list[float]:
        # Vehicles that no limit slows all take the same ways, so they share one search.
        searched_mps = speed_mps if speed_mps > self._lowest_mps else min(1.0, self._lowest_mps)
        known = self._known.get((start, searched_mps), {})
        if missing := set(ends) - known.keys():
            known = self._search(start, missing, searched_mps)
            self._remembered += len(known)
            if self._remembered > _MOST_REMEMBERED:
                self._known, self._remembered = {}, len(known)
            self._known[start, searched_mps] = known
        return [known[end] * searched_mps / speed_mps for end in ends]

    def _search(self, start: int, missing: set[int], speed_mps: float) -> dict[int, float]:
        """Dijkstra's, as far as the last of the missing stops. Returns all the stops that it passed."""
        best_s, reached, frontier = [math.inf] * len(self._leaving), {}, [(0.0, start)]
        best_s[start] = 0.0
        while missing:
            now_s, here = heappop(frontier)
            if now_s > best_s[here]:
                continue
            if here in self._stops:
                reached[here] = now_s
                missing.discard(here)
            for there, metres, limit_mps in self._leaving[here]:
                then_s = now_s + metres / (limit_mps if limit_mps < speed_mps else speed_mps)
                if then_s < best_s[there]:
                    best_s[there] = then_s
                    heappush(frontier, (then_s, there))
        return reached

"""What a vehicle puts on record of its planning."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..facts import Planned
from ..routing.colony import Search

_POINTS = 40


class PlanLog:
    """Counts a round's plans. For each route it keeps the ants' progress on its largest problem."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._searches: dict[tuple[str, ...], tuple[int, Floats]] = {}
        self.driven: tuple[str, ...] | None = None

    def add(self, stops: Sequence[str], places: int, search: Search) -> None:
        self._counts[search.by] += 1
        known = self._searches.get(tuple(stops))
        if search.progress is not None and (known is None or places > known[0]):
            self._searches[tuple(stops)] = places, search.progress.copy()  # Of a far larger array.

    def facts(self) -> list[Planned]:
        """With the search that found the route driven, or else the largest. Nothing if it made no plan."""
        if not self._counts:
            return []
        searches = [search for stops, search in self._searches.items() if stops == self.driven]
        places, curves = max(
            searches or self._searches.values(), key=lambda search: search[0], default=(0, np.empty((2, 0)))
        )
        best, mean = curves.round(2).tolist()
        # Most is gained early, so the points thin out later.
        marks = sorted({round(mark) for mark in np.geomspace(1, len(best), _POINTS)}) if best else []
        progress = tuple((mark, best[mark - 1], mean[mark - 1]) for mark in marks)
        ants, exact, other = (self._counts[by] for by in ("ants", "exact", "other"))
        return [Planned(ants=ants, exact=exact, other=other, places=places, progress=progress)]

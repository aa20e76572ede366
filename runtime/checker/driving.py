"""How long a vehicle really takes between two places."""

import math
import sqlite3
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ...configs.scenario import Scenario
from .records import Row

_REMEMBERED_SEARCHES = 4096


class Driving:
    """By the scenario's streets, by its table of times, or by distance."""

    def __init__(self, db: sqlite3.Connection, scenario: Scenario) -> None:
        self._db, self._scenario = db, scenario
        self._from_stop_s = lru_cache(_REMEMBERED_SEARCHES)(self._search)
        self._graph = lru_cache(1)(self._build_graph)

    def leg_s(self, vehicle: Row, start: Row, end: Row) -> float:
        if self._scenario.has_streets:
            speed_mps, (stops, _) = vehicle["speed_mps"], self._stops
            return float(self._from_stop_s(speed_mps, stops[start["id"]])[stops[end["id"]]])
        if vehicle["depot_es"]:
            query = "SELECT seconds FROM roads WHERE origin = ? AND destination = ?"
            return float(self._db.execute(query, (start["id"], end["id"])).fetchone()[0])
        east_m, north_m = abs(end["x_m"] - start["x_m"]), abs(end["y_m"] - start["y_m"])
        metres = east_m + north_m if self._scenario.area.roads == "grid" else math.hypot(east_m, north_m)
        return float(metres / vehicle["speed_mps"])

    @cached_property
    def _stops(self) -> tuple[dict[str, int], list[int]]:
        """A number for each ES and depot, and the junctions in that order."""
        rows = self._db.execute("SELECT place, junction FROM stops").fetchall()
        return {row["place"]: number for number, row in enumerate(rows)}, [row["junction"] for row in rows]

    def _search(self, speed_mps: float, stop: int) -> NDArray[np.float64]:
        from scipy.sparse.csgraph import dijkstra

        junctions = self._stops[1]
        return np.asarray(dijkstra(self._graph(speed_mps), indices=junctions[stop])[junctions])

    @cached_property
    def _lanes(self) -> NDArray[np.float64]:
        """Each open direction of each street, sorted by its two ends. No limit is NaN."""
        query = """SELECT origin, destination, metres, forward_mps FROM streets WHERE forward_mps IS NOT 0
                   UNION ALL
                   SELECT destination, origin, metres, backward_mps FROM streets WHERE backward_mps IS NOT 0
                   ORDER BY 1, 2"""
        return np.array([tuple(row) for row in self._db.execute(query)], dtype=float)

    def _build_graph(self, speed_mps: float) -> object:
        from scipy.sparse import csr_matrix

        ends, (metres, limits_mps) = self._lanes[:, :2].astype(int), self._lanes[:, 2:].T
        firsts = np.flatnonzero(np.diff(ends, axis=0, prepend=-1).any(axis=1))
        seconds = np.minimum.reduceat(metres / np.fmin(limits_mps, speed_mps), firsts)
        return csr_matrix((seconds, tuple(ends[firsts].T)), shape=(ends.max() + 1,) * 2)

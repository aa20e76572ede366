"""Driving on a road map, by the quickest way for each vehicle."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...actors.profiles import Lane, RoadMap
from .entities import Es, Floats, Vehicle
from .streets import Point, StreetPlan


class StreetTravel:
    """A vehicle drives at its own speed, or at a street's limit where that is lower."""

    def __init__(self, plan: StreetPlan) -> None:
        self.plan = plan
        self._lanes, self._shapes = zip(*_lanes(self.plan), strict=True)
        self._ends = np.array([lane[:2] for lane in self._lanes])
        self._metres, self._limits_mps = np.array([(lane[2], lane[3] or math.inf) for lane in self._lanes]).T

    def on_the_road(self, vehicle: Vehicle) -> Vehicle:
        """With its depot moved to the nearest road."""
        x_m, y_m = self.stop_m(vehicle)
        return vehicle._replace(x_m=x_m, y_m=y_m)

    def times_s(self, vehicle: Vehicle, stops: Sequence[Es]) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        junctions = [self.plan.stops[name] for name in (*(es.id for es in stops), vehicle.id)]
        return np.asarray(dijkstra(self._graph(vehicle)[0], indices=junctions)[:, junctions])

    def legs_m(self, vehicle: Vehicle, stops: Sequence[str]) -> list[list[Point]]:
        """The line that it follows to each stop in turn, from its depot."""
        legs = []
        for start, end in pairwise((vehicle.id, *stops)):
            bends = (
                point for lane in self._lanes_between(vehicle, start, end) for point in self._shapes[lane][1:]
            )
            legs.append([self.plan.junctions[self.plan.stops[start]], *bends])
        return legs

    def stop_m(self, place: Es | Vehicle) -> Point:
        return self.plan.junctions[self.plan.stops[place.id]]

    def way(self, vehicle: Vehicle, start: Es | Vehicle, end: Es | Vehicle) -> Floats:
        rows = [np.array([(0.0, *self.stop_m(start))])]
        for lane in self._lanes_between(vehicle, start.id, end.id):
            shape_m = np.array(self._shapes[lane])
            along_m = np.linalg.norm(np.diff(shape_m, axis=0), axis=1).cumsum()
            lane_s = self._metres[lane] / min(self._limits_mps[lane], vehicle.speed_mps)
            rows.append(np.column_stack([rows[-1][-1, 0] + lane_s * along_m / along_m[-1], shape_m[1:]]))
        return np.vstack(rows)

    def _lanes_between(self, vehicle: Vehicle, start: str, end: str) -> list[int]:
        from scipy.sparse.csgraph import dijkstra

        first, here = self.plan.stops[start], self.plan.stops[end]
        if first == here:
            return []
        graph, lanes = self._graph(vehicle)
        before, path = dijkstra(graph, indices=first, return_predecessors=True)[1], [here]
        while path[-1] != first:
            path.append(before[path[-1]])
        return list(np.asarray(lanes[path[:0:-1], path[-2::-1]]).ravel())

    def road_map(self) -> RoadMap:
        return RoadMap(layout="straight", lanes=list(self._lanes), places=self.plan.stops)

    def _graph(self, vehicle: Vehicle) -> tuple[Any, Any]:
        """The seconds between neighbouring junctions, and the lane that is quickest where there are two."""
        from scipy.sparse import csr_matrix

        seconds, size = (
            self._metres / np.minimum(self._limits_mps, vehicle.speed_mps),
            len(self.plan.junctions),
        )
        order = seconds.argsort(kind="stable")
        best = order[np.unique(self._ends[order] @ (size, 1), return_index=True)[1]]
        cells = tuple(self._ends[best].T)
        return csr_matrix((seconds[best], cells), (size, size)), csr_matrix((best, cells), (size, size))


def _lanes(plan: StreetPlan) -> Iterator[tuple[Lane, list[Point]]]:
    for start, end, metres, forward_mps, backward_mps, shape in plan.streets:
        if forward_mps != 0:
            yield (start, end, metres, forward_mps), shape
        if backward_mps != 0:
            yield (end, start, metres, backward_mps), shape[::-1]

"""A road network as streets between junctions, with a junction wherever a vehicle may stop."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from .entities import Es, Vehicle, positions
from .nearest_road import nearest_road

if TYPE_CHECKING:
    from ...configs.readers.roads import RoadNetwork

Point = tuple[float, float]
_SAME_PLACE_M = 0.02


class Street(NamedTuple):
    """Its fields match the columns of the run store."""

    origin: int
    destination: int
    metres: float
    forward_mps: float | None
    """The speed limit. 0 closes this direction, and None sets no limit."""
    backward_mps: float | None
    shape: list[Point]


@dataclass(frozen=True)
class StreetPlan:
    streets: list[Street]
    junctions: list[Point]
    stops: dict[str, int]
    """The junction at which vehicles stop for each ES, and that of each vehicle's depot."""


class _Stretch(NamedTuple):
    """As seen from one of its ends."""

    to: int
    limits_mps: tuple[float, float]


def lay_streets(network: "RoadNetwork", places: Sequence[Es | Vehicle]) -> StreetPlan:
    """Points at which a road merely bends are kept only in its shape, which makes searches much shorter."""
    points, leaving, stops = _with_stops(network, places)
    stopping = set(stops.values())
    ends = sorted(point for point, own in leaving.items() if point in stopping or not _is_a_bend(own))
    junction = {point: number for number, point in enumerate(ends)}
    streets, walked = [], set()
    for start in ends:
        for first in leaving[start]:
            if (start, first.to) in walked:
                continue
            path = [start, first.to]
            while path[-1] not in junction:
                path.append(next(own.to for own in leaving[path[-1]] if own.to != path[-2]))
            walked.add((path[-1], path[-2]))
            shape = [points[point] for point in path]
            metres = round(sum(math.dist(*pair) for pair in pairwise(shape)), 2)
            forward, backward = (None if limit == math.inf else limit for limit in first.limits_mps)
            streets.append(Street(junction[start], junction[path[-1]], metres, forward, backward, shape))
    return StreetPlan(streets, [points[point] for point in ends], {n: junction[p] for n, p in stops.items()})


def _is_a_bend(leaving: list[_Stretch]) -> bool:
    return len(leaving) == 2 and leaving[0].limits_mps == leaving[1].limits_mps[::-1]


def _with_stops(
    network: "RoadNetwork", places: Sequence[Es | Vehicle]
) -> tuple[dict[int, Point], dict[int, list[_Stretch]], dict[str, int]]:
    """The points, the stretches that leave each, and each place's point. A stop splits its stretch."""
    starts_m, ends_m = network.xy_m[network.ends[:, 0]], network.xy_m[network.ends[:, 1]]
    nearest = nearest_road(starts_m, ends_m, positions(places))
    along: dict[int, list[tuple[str, Point]]] = defaultdict(list)
    for index in nearest.share.argsort(kind="stable"):
        row = nearest.stretch[index]
        x_m, y_m = (starts_m[row] + nearest.share[index] * (ends_m[row] - starts_m[row])).round(2).tolist()
        along[row].append((places[index].id, (x_m, y_m)))
    used = network.ends.ravel()
    points = {point: (x, y) for point, (x, y) in zip(used.tolist(), network.xy_m[used].tolist(), strict=True)}
    stops: dict[str, int] = {}

    def split(row: int, start: int, end: int) -> Iterator[int]:
        yield (last := start)
        for name, spot in along.get(row, ()):
            same = [point for point in (last, end) if math.dist(points[point], spot) < _SAME_PLACE_M]
            if not same:
                points[last := len(network.xy_m) + len(stops)] = spot
                yield last
            stops[name] = same[0] if same else last
        yield end

    leaving: dict[int, list[_Stretch]] = defaultdict(list)
    for row, (pair, (there, back)) in enumerate(
        zip(network.ends.tolist(), network.limits_mps.tolist(), strict=True)
    ):
        for start, end in pairwise(split(row, *pair)):
            leaving[start].append(_Stretch(end, (there, back)))
            leaving[end].append(_Stretch(start, (back, there)))
    return points, leaving, {place.id: stops[place.id] for place in places}

"""How long vehicles take from place to place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from ...actors.profiles import RoadMap
from .entities import Es, Floats, Vehicle, positions


class Travel(Protocol):
    def times_s(self, vehicle: Vehicle, stops: Sequence[Es]) -> Floats:
        """The true driving times from row to column among the stops, with the vehicle's depot last."""
        ...

    def stop_m(self, place: Es | Vehicle) -> tuple[float, float]:
        """Where vehicles stop for an ES, or a vehicle's depot."""
        ...

    def way(self, vehicle: Vehicle, start: Es | Vehicle, end: Es | Vehicle) -> Floats:
        """The quickest on empty roads, as rows of the seconds since it set off, east and north."""
        ...

    def road_map(self) -> RoadMap:
        """What is public of the roads. The auctioneer draws up its catalogues from it."""
        ...


@dataclass(frozen=True)
class Distances:
    """At the vehicle's speed, in a straight line or along a grid."""

    layout: Literal["straight", "grid"]

    def times_s(self, vehicle: Vehicle, stops: Sequence[Es]) -> Floats:
        xy_m = positions([*stops, vehicle])
        metres = np.linalg.norm(xy_m[:, None] - xy_m, ord=1 if self.layout == "grid" else 2, axis=2)
        return np.asarray(metres / vehicle.speed_mps)

    def stop_m(self, place: Es | Vehicle) -> tuple[float, float]:
        return place.x_m, place.y_m

    def way(self, vehicle: Vehicle, start: Es | Vehicle, end: Es | Vehicle) -> Floats:
        corner = [(end.x_m, start.y_m)] * (self.layout == "grid")
        xy_m = np.array([self.stop_m(start), *corner, self.stop_m(end)])
        metres = np.linalg.norm(np.diff(xy_m, axis=0, prepend=xy_m[:1]), axis=1)
        return np.column_stack([metres.cumsum() / vehicle.speed_mps, xy_m])

    def road_map(self) -> RoadMap:
        return RoadMap(layout=self.layout)


class TimeTable:
    """From a table of times between the ESs. Each vehicle has its depot at one of them."""

    def __init__(
        self,
        layout: Literal["straight", "grid"],
        table_s: Floats,
        servers: Sequence[Es],
        vehicles: Sequence[Vehicle],
    ) -> None:
        self._layout, self._table_s = layout, table_s
        rows = {es.id: row for row, es in enumerate(servers)}
        self._rows = rows | {vehicle.id: rows[vehicle.depot_es] for vehicle in vehicles if vehicle.depot_es}

    def times_s(self, vehicle: Vehicle, stops: Sequence[Es]) -> Floats:
        rows = [*(self._rows[es.id] for es in stops), self._rows[vehicle.id]]
        return np.asarray(self._table_s[np.ix_(rows, rows)])

    def stop_m(self, place: Es | Vehicle) -> tuple[float, float]:
        return place.x_m, place.y_m

    def way(self, vehicle: Vehicle, start: Es | Vehicle, end: Es | Vehicle) -> Floats:
        """The table knows no more than its two ends."""
        seconds = self._table_s[self._rows[start.id], self._rows[end.id]]
        return np.array([(0, *self.stop_m(start)), (seconds, *self.stop_m(end))])

    def road_map(self) -> RoadMap:
        return RoadMap(layout=self._layout, table_s=self._table_s.tolist(), places=self._rows)

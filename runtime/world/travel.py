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

    def road_map(self) -> RoadMap:
        return RoadMap(layout=self._layout, table_s=self._table_s.tolist(), places=self._rows)

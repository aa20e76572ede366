"""Which region each ES and each vehicle belongs to. Regions count from 1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..entities import Es, Floats, Ints, Vehicle, actor_kinds, positions


@dataclass(frozen=True)
class Partition:
    """A user group belongs with its ES, and a UAV with its vehicle."""

    servers: Sequence[Es]
    vehicles: Sequence[Vehicle]
    region_of: Mapping[str, int]
    """By the id of each ES and each vehicle."""

    @cached_property
    def numbers(self) -> range:
        return range(1, max(self.region_of.values()) + 1)

    def servers_in(self, region: int) -> list[Es]:
        return [es for es in self.servers if self.region_of[es.id] == region]

    def vehicles_in(self, region: int) -> list[Vehicle]:
        return [vehicle for vehicle in self.vehicles if self.region_of[vehicle.id] == region]

    def actors_in(self, region: int) -> dict[str, str]:
        """With their kinds. The auctioneer is left out, since every region has one of that name."""
        return actor_kinds(self.servers_in(region), self.vehicles_in(region))


def cut_into_regions(servers: Sequence[Es], vehicles: Sequence[Vehicle], regions: int) -> Partition:
    """Cut across the longer side, again and again, so that all get equally many ESs and vehicles.

    With a table of travel times a vehicle starts at an ES, and belongs to the region of that one.
    """
    servers_m, depots_m = positions(servers), positions(vehicles).reshape(-1, 2)
    region_of: dict[str, int] = {}

    def cut(es_rows: Ints, vehicle_rows: Ints, first: int, count: int) -> None:
        if count == 1:
            region_of.update({servers[row].id: first for row in es_rows})
            region_of.update({vehicles[row].id: first for row in vehicle_rows})
            return
        axis, near = int(np.ptp(servers_m[es_rows], axis=0).argmax()), count // 2
        near_es, far_es = _split(es_rows, servers_m[:, axis], near, count)
        near_vehicles, far_vehicles = _split(vehicle_rows, depots_m[:, axis], near, count)
        cut(near_es, near_vehicles, first, near)
        cut(far_es, far_vehicles, first + near, count - near)

    cut(np.arange(len(servers)), np.arange(len(vehicles)), 1, regions)
    region_of |= {vehicle.id: region_of[vehicle.depot_es] for vehicle in vehicles if vehicle.depot_es}
    return Partition(servers, vehicles, region_of)


def _split(rows: Ints, along_m: Floats, part: int, whole: int) -> tuple[Ints, Ints]:
    ordered, first = rows[np.argsort(along_m[rows], kind="stable")], len(rows) * part // whole
    return ordered[:first], ordered[first:]

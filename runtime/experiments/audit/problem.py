"""The offline problem (5) with every private value known, as only an auditor knows them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....actors.arrays import Floats, Ints
from ....actors.facts import Stop
from ....actors.steps import Peak
from ...world.entities import Es, Vehicle
from ...world.world import World


class OfflineProblem:
    """Any vehicle may serve any bidder here, whatever shortlists and regions the auction had.

    It serves the whole need, or as much as it can carry.
    """

    def __init__(self, world: World, peaks: Mapping[str, Peak], tasks: Mapping[str, int]) -> None:
        self._world, self.vehicles = world, world.vehicles
        servers = self._servers = {es.id: es for es in world.servers}
        self._bidders = [servers[es] for es in tasks]
        self.places = {es: place for place, es in enumerate(tasks)}
        self._tasks = np.array(list(tasks.values()), np.int64)
        self.opens_s = np.array([peaks[es].opens_s for es in tasks])
        self.closes_s = np.array([peaks[es].start_s for es in tasks])
        self.stop_s = world.scenario.vehicles.stop_s

    def options(self, vehicle: Vehicle) -> "VehicleOptions":
        drive_s, drive_cost = self._driving(vehicle, self._bidders)
        tasks = self._tasks.clip(max=vehicle.uavs * vehicle.uav_slots)
        load = -(-tasks // vehicle.uav_slots)
        flight_cost = load * self.flight_cost(vehicle)
        margins = np.array([es.price for es in self._bidders]) - vehicle.task_cost
        return VehicleOptions(
            vehicle.uavs, load, margins * tasks - flight_cost, flight_cost, drive_s, drive_cost
        )

    def flight_cost(self, vehicle: Vehicle) -> float:
        scenario = self._world.scenario
        return vehicle.uav_fly_power_w * scenario.uavs.flight_s * scenario.market.energy_price

    def trip_cost(self, vehicle: Vehicle, stops: Sequence[Stop]) -> float:
        _, drive_cost = self._driving(vehicle, [self._servers[stop.es] for stop in stops])
        driving = sum(drive_cost[leg] for leg in pairwise([-1, *range(len(stops)), -1]))
        uavs = sum(-(-stop.tasks // vehicle.uav_slots) for stop in stops)
        return float(driving + uavs * self.flight_cost(vehicle))

    def _driving(self, vehicle: Vehicle, stops: Sequence[Es]) -> tuple[Floats, Floats]:
        scenario = self._world.scenario
        drive_s = self._world.travel.times_s(vehicle, stops)
        drive_cost = drive_s * vehicle.drive_power_w * scenario.market.energy_price
        if not scenario.vehicles.return_to_depot:
            drive_cost[:, -1] = 0
        return drive_s, drive_cost


@dataclass(frozen=True)
class VehicleOptions:
    """One vehicle's view of the bidders. In the matrices its depot comes last."""

    capacity: int
    load: Ints
    worth: Floats
    """The welfare of each stop, before driving."""
    flight_cost: Floats
    drive_s: Floats
    drive_cost: Floats

    def trip_cost(self, route: Sequence[int]) -> float:
        driving = sum(self.drive_cost[leg] for leg in pairwise([-1, *route, -1]))
        return float(driving + self.flight_cost[list(route)].sum())

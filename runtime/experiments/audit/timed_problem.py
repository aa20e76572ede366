"""What an audit takes from a world with time: true trip costs, deliveries, and what batteries allow."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from ....actors.facts import Order, Stop
from ....actors.record import timeslots_in
from ...rounds.settlement import Stationed
from ...world.entities import Es, Vehicle
from ...world.timed.world import TimedWorld


class TimedProblem:
    """Traffic is as expected here, so that chance has no part in what a lie gains."""

    def __init__(self, world: TimedWorld) -> None:
        self._world, self.vehicles = world, world.vehicles
        self._servers = {es.id: es for es in world.servers}
        self._energy_price = world.scenario.market.energy_price

    def trip_cost(self, vehicle: Vehicle, stops: Sequence[Stop]) -> float:
        world, flying = self._world, self._world.pairs[vehicle.id].flying
        path: list[Es | Vehicle] = [
            vehicle,
            *(self._servers[stop.launch or stop.es] for stop in stops),
            *[vehicle] * world.scenario.vehicles.return_to_depot,
        ]
        drive_s = world.congestion * sum(world.travel.way(vehicle, *leg)[-1, 0] for leg in pairwise(path))
        lots = [(stop.tasks, timeslots_in(stop.window)) for stop in stops]
        fly_s = sum(
            -(-tasks // (n * vehicle.uav_slots)) * (2 * flying.climb_s + n * flying.timeslot_s)
            for tasks, n in lots
        )
        return float(self._energy_price * (drive_s * vehicle.drive_power_w + fly_s * flying.hover_w))

    def flight_cost(self, vehicle: Vehicle) -> float:
        """Of hovering for one timeslot."""
        flying = self._world.pairs[vehicle.id].flying
        return self._energy_price * flying.hover_w * flying.timeslot_s

    def most_timeslots(self, vehicle: Vehicle) -> int:
        """That one UAV could be sold for, if it began full and charged whenever it did not fly."""
        own = self._world.pairs[vehicle.id].flying
        if own.battery_j is None:
            return own.timeslots
        charge_j = own.battery_j + own.charge_w * (own.timeslots + 1) * own.timeslot_s
        return min(own.timeslots, int(charge_j / ((own.hover_w + own.charge_w) * own.timeslot_s)))

    def stationed(self, orders: Mapping[str, Sequence[Order]]) -> Stationed:
        stationed = Stationed()
        for pair in self._world.pairs.values():
            pair.begin_round()
        self._world.carry_out(orders, as_expected=True)
        for name, pair in self._world.pairs.items():
            for flight in pair.flights:
                stationed.update(
                    {(name, flight.site, own): pair.vehicle.uav_slots for own in flight.timeslots}
                )
        return stationed

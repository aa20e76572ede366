"""A vehicle with its UAVs: where it is and what they have in them, from round to round."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ....actors.facts import Order
from ....actors.profiles import Flying
from ....actors.steps import Whereabouts
from ....configs.scenario import Scenario
from ..entities import Es, Vehicle
from ..streets import Point
from ..travel import Travel
from .drives import Drive, Leg
from .flights import Flight, Pilot, charged_j


class AgentPair:
    """It does what its vehicle orders as far as roads and batteries let it, and nothing that they do not.

    Between rounds the vehicle stands at a stop, with all its UAVs on board.
    """

    def __init__(
        self, scenario: Scenario, vehicle: Vehicle, flying: Flying, servers: Mapping[str, Es], travel: Travel
    ) -> None:
        self._scenario, self._servers, self._travel = scenario, servers, travel
        self.vehicle, self.flying = vehicle, flying
        self.restore(None)

    def restore(self, state: list[Any] | None) -> None:
        """Without a state it is at its depot, with full batteries."""
        (place, charges_j), uavs = state or ("", []), self.vehicle.uav_ids
        self.place: Es | Vehicle = self._servers.get(place, self.vehicle)
        self.charges_j: dict[str, float] = dict(
            zip(uavs, charges_j or [self.flying.battery_j or math.inf] * len(uavs), strict=True)
        )
        self.begin_round()

    def save(self) -> list[Any]:
        return [self.place.id, list(self.whereabouts().charges_j.values())]

    def begin_round(self) -> None:
        self.flights: list[Flight] = []
        self.legs: list[Leg] = []
        self._ends_at = self.place

    def whereabouts(self) -> Whereabouts:
        x_m, y_m = self._travel.stop_m(self.place)
        charges_j = self.charges_j if self.flying.battery_j else {}
        return Whereabouts(place=self.place.id, x_m=x_m, y_m=y_m, charges_j=charges_j)

    def drive(self, orders: Sequence[Order], congestion: float, delays: Iterator[float]) -> None:
        """To each order's ES in turn. UAVs take off so as to be on station when their window begins."""
        settings, round_s = self._scenario.vehicles, self.flying.timeslots * self.flying.timeslot_s
        drive, launches = Drive(self.vehicle, self.place, self._travel, congestion, delays), []
        for order in (own for own in orders if self._is_in_range(own) and self._is_valid(own)):
            es, flights = self._servers[order.site], self._note(order)
            stop = self._servers[order.launch or order.site]
            if flights and drive.go_to(stop, round_s, and_back=settings.return_to_depot):
                station_m = es.x_m, es.y_m
                take_off_s = max(
                    drive.arrived_s, self._take_off_s(order, self._travel.stop_m(stop), station_m)
                )
                drive.free_s = max(drive.free_s, take_off_s + settings.stop_s)
                launches.append((flights, station_m, take_off_s, len(drive.legs)))
        if settings.return_to_depot:
            drive.go_back(round_s)
        self.legs, self._ends_at = drive.legs, drive.place
        leaves_s = [*(float(leg.track[0, 0]) for leg in drive.legs), math.inf]
        pilots = {
            uav: Pilot(self.flying, charge_j, drive.position_m) for uav, charge_j in self.charges_j.items()
        }
        for flights, station_m, take_off_s, next_leg in launches:
            for flight in flights:
                pilots[flight.uav].fly(flight, station_m, take_off_s, leaves_s[next_leg])

    def fly_from(self, stations: Mapping[str, str], orders: Sequence[Order]) -> None:
        """Without a market nothing drives. Each UAV lands and charges right below its one station."""
        pilots: dict[str, tuple[Pilot, Point]] = {}
        for uav in self.charges_j.keys() & stations.keys():
            site = self._servers.get(stations[uav], self.vehicle)
            spot_m = site.x_m, site.y_m
            pilots[uav] = Pilot(self.flying, self.charges_j[uav], lambda _, at_m=spot_m: at_m), spot_m  # type: ignore[misc]
        for order in filter(self._is_valid, orders):
            for flight in (
                self._note(order) if all(stations.get(uav) == order.site for uav in order.uavs) else ()
            ):
                pilot, spot_m = pilots[flight.uav]
                pilot.fly(flight, spot_m, max(0.0, self._take_off_s(order, spot_m, spot_m)), math.inf)

    def end_round(self) -> list[tuple[float, float] | None]:
        """Returns the charge before and after each flight, now that its computing is known."""
        aboard_s, charges = dict.fromkeys(self.charges_j, 0.0), list[tuple[float, float] | None]()
        for flight in self.flights:
            if not (flown := flight.flown):
                charges.append(None)
                continue
            before_j = charged_j(
                self.flying, self.charges_j[flight.uav], flown.take_off_s - aboard_s[flight.uav]
            )
            self.charges_j[flight.uav] = after_j = before_j - flown.flight_j - flight.computing_j
            aboard_s[flight.uav] = flown.landing_s
            charges.append((before_j, after_j))
        round_s = self.flying.timeslots * self.flying.timeslot_s
        self.charges_j = {
            uav: charged_j(self.flying, own, round_s - aboard_s[uav]) for uav, own in self.charges_j.items()
        }
        self.place = self._ends_at
        return charges

    def _is_valid(self, order: Order) -> bool:
        """A device can report anything. What is ignored here shows as a contract that was not kept."""
        return order.window[1] <= self.flying.timeslots and self.charges_j.keys() >= set(order.uavs)

    def _is_in_range(self, order: Order) -> bool:
        es, stop = self._servers.get(order.site), self._servers.get(order.launch or order.site)
        return bool(es and stop and math.dist((es.x_m, es.y_m), (stop.x_m, stop.y_m)) <= self.flying.range_m)

    def _note(self, order: Order) -> list[Flight]:
        flights = [Flight(uav, order.site, order.window) for uav in order.uavs]
        self.flights += flights
        return flights

    def _take_off_s(self, order: Order, stop_m: Point, station_m: Point) -> float:
        own = self.flying
        return (
            (order.window[0] - 1) * own.timeslot_s
            - own.climb_s
            - math.dist(stop_m, station_m) / own.cruise_mps
        )

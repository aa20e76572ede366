"""Routes in a world with time: when each stop is reached, and what the batteries allow there."""

import math
from collections.abc import Mapping, Sequence, Set
from itertools import pairwise

from ..flights.airtime import Airtime
from ..messages.market import Catalogue, Need, Offer, Plan, Sortie
from ..profiles import Carrier
from ..record import timeslots_in
from .trips import Trips

Windows = Sequence[tuple[int, int]]


class TimedTrips(Trips):
    """A plan has a stop for each sortie. Those in a row that take off at one ES need no drive in between."""

    def __init__(self, carrier: Carrier, catalogue: Catalogue, offer: Offer) -> None:
        super().__init__(carrier, catalogue)
        assert carrier.flying
        self.offer, self.airtime = offer, Airtime(carrier.flying)
        self.charges_j = offer.charges_j or (self.airtime.full_j,) * offer.uavs
        self._spots_m = [(offer.x_m, offer.y_m), *((need.x_m, need.y_m) for need in catalogue.needs.values())]

    def plan(self, stops: Sequence[str], tasks: Sequence[int] = (), windows: Windows = ()) -> Plan:
        """Each stop gets UAVs of its own. Without `tasks` and `windows`, it gets the catalogue's."""
        tasks = tasks or [self.catalogue.needs[es].tasks for es in stops]
        sorties, used = [], 0
        for lot, window in zip(tasks, windows or self._windows(stops), strict=True):
            uavs = self.uavs_for(lot, window)
            sorties.append(Sortie(window=window, uavs=tuple(range(used, used + uavs))))
            used += uavs
        return self.plan_of(stops, sorties, tasks)

    def plan_of(self, stops: Sequence[str], sorties: Sequence[Sortie], tasks: Sequence[int] = ()) -> Plan:
        """Without `tasks`, each stop has all the slots of its UAVs."""
        carrier = self.carrier
        spans = [(len(sortie.uavs), timeslots_in(sortie.window)) for sortie in sorties]
        flying = sum(
            uavs * (carrier.flight_cost + carrier.hover_cost * timeslots) for uavs, timeslots in spans
        )
        return Plan(
            stops=tuple(stops),
            trip_cost=self.drive_cost(launches(stops, sorties)) + flying,
            tasks=tuple(tasks or (carrier.slots_per_uav * uavs * timeslots for uavs, timeslots in spans)),
            sorties=tuple(sorties),
        )

    def without(self, plan: Plan, gone: Set[str]) -> Plan | None:
        kept = [(es, sortie) for es, sortie in zip(plan.stops, plan.sorties, strict=True) if es not in gone]
        shorter = self.plan_of([es for es, _ in kept], [sortie for _, sortie in kept])
        return shorter if kept and self.can_deliver(shorter) else None

    def is_in_time(self, stops: Sequence[str], windows: Windows = ()) -> bool:
        airtime, arrival_s, free_s, here = self.airtime, 0.0, 0.0, 0
        for es, (first, _) in zip(stops, windows or self._windows(stops), strict=True):
            there = self.places[es]
            take_off_s = airtime.take_off_s(first)
            if there != here:
                arrival_s = free_s + self.catalogue.travel_s[here][there]
            if max(take_off_s, arrival_s) > airtime.latest_take_off_s(first) or first > self.last_launch(
                there
            ):
                return False
            free_s, here = max(take_off_s, arrival_s) + self.carrier.stop_s, there
        return True

    def last_launch(self, place: int) -> int:
        """The last timeslot for which UAVs can take off there, if the vehicle is then to drive back."""
        flying = self.airtime.flying
        if not self.carrier.return_to_depot:
            return flying.timeslots
        leave_s = self.airtime.round_s - self.catalogue.travel_s[place][0]
        begun = (leave_s + flying.climb_s) / flying.timeslot_s
        return min(flying.timeslots, 1 + math.floor(begun)) if begun >= 0.5 else 0

    def can_deliver(self, plan: Plan) -> bool:
        states = [(charge_j, 0.0) for charge_j in self.charges_j]
        path = launches(plan.stops, plan.sorties)
        for sortie, back_m in zip(plan.sorties, self.backs_m(path), strict=True):
            for uav in sortie.uavs:
                if self.airtime.longest(*states[uav], sortie.window[0], back_m) < timeslots_in(sortie.window):
                    return False
                states[uav] = self.airtime.after(*states[uav], sortie.window, back_m)
        return self.is_in_time(path, [sortie.window for sortie in plan.sorties])

    def in_range_of(self, es: str) -> list[str]:
        spot_m, range_m = self._spots_m[self.places[es]], self.airtime.flying.range_m
        return [
            other
            for other, place in self.places.items()
            if math.dist(spot_m, self._spots_m[place]) <= range_m
        ]

    def backs_m(self, stops: Sequence[str]) -> list[float]:
        """For each stop, the furthest that the rest of the route can take the vehicle from its UAVs."""
        path = [self.places[es] for es in stops] + [0] * self.carrier.return_to_depot
        legs_s = [self.catalogue.travel_s[start][end] for start, end in pairwise(path)]
        return [
            self._back_m(path[stop], path[stop:], max(legs_s[stop:], default=0.0))
            for stop in range(len(stops))
        ]

    def deliverable(self) -> Mapping[str, Need]:
        """Each need, cut to the longest window that the vehicle can serve if it goes there first.

        The batteries then last for any route, since they allow for the longest way back.
        """
        airtime, everywhere = self.airtime, range(len(self._spots_m))
        longest_leg_s, emptiest_j, cut = max(map(max, self.catalogue.travel_s)), min(self.charges_j), {}
        for es, need in self.catalogue.needs.items():
            assert need.window
            place, (wanted, last) = self.places[es], need.window
            back_m = self._back_m(place, everywhere, longest_leg_s)
            earliest = airtime.first_timeslot(self.catalogue.travel_s[0][place])
            firsts = range(max(wanted, earliest), 1 + min(last, self.last_launch(place)))
            spans = {
                first: min(last - first + 1, airtime.longest(emptiest_j, 0, first, back_m))
                for first in firsts
            }
            if any(spans.values()):
                first = max(spans, key=spans.__getitem__)
                cut[es] = self.need_in(need, need.slots, (first, first + spans[first] - 1))
        return cut

    def need_in(self, need: Need, slots: int, window: tuple[int, int]) -> Need:
        first, last = window
        times = {
            "opens_s": self.airtime.take_off_s(first),
            "peak_start_s": self.airtime.latest_take_off_s(first),
            "peak_end_s": last * self.airtime.flying.timeslot_s,
        }
        return need.model_copy(update={"tasks": slots * timeslots_in(window), "window": window, **times})

    def _windows(self, stops: Sequence[str]) -> Windows:
        return [self.catalogue.needs[es].window or (1, 1) for es in stops]

    def _back_m(self, place: int, later: Sequence[int], longest_leg_s: float) -> float:
        """A vehicle on its way is never more than half of that way from one of its two ends."""
        furthest_m = max(math.dist(self._spots_m[place], self._spots_m[other]) for other in later)
        return furthest_m + self.airtime.out_m + longest_leg_s * self.carrier.speed_mps / 2


def launches(stops: Sequence[str], sorties: Sequence[Sortie]) -> list[str]:
    """The ESs to which the vehicle drives."""
    return [sortie.launch or es for es, sortie in zip(stops, sorties, strict=True)]


def trips_over(carrier: Carrier, catalogue: Catalogue, offer: Offer) -> Trips:
    return TimedTrips(carrier, catalogue, offer) if carrier.flying else Trips(carrier, catalogue)

"""Which vehicle sends which UAVs where and when. It rests on outlooks and the sellers' clock alone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from ...arrays import Floats
from ...messages.market import Plan, Sortie
from ..auction import NO_ROUTE, Dialogue, PlanQuestion
from ..timed_trips import TimedTrips, launches
from ..uav_clock.book import OutlookBook
from .flight_plan import Flight, FlightPlanner
from .terms import TimedTerms

_WAVES = 2
_SHARE_OUTS = 6
"""How often the pool is shared out in one wave."""
_MOST_LOTS = 4


class TimedWorths(Protocol):
    """What slots are taken to earn by timeslot and site. `TimedPool` is one, and describes the members."""

    @property
    def uav_slots(self) -> Floats: ...

    def copy(self) -> Self: ...

    def add(self, site: int, slots: Floats) -> None: ...

    def share_out(self, steps: int) -> None: ...

    def above(self, sites: Sequence[int]) -> Any: ...

    def gains(self, above: Any, lot: float) -> Floats: ...

    def slopes(self, above: Any) -> Floats: ...


class _Loaded(NamedTuple):
    plan: Plan
    gain: float
    pool: TimedWorths
    """It has the slots of the plan in it."""


class TimedPlacement:
    """Vehicles propose stops, each for one window. The auctioneer plans the UAVs' flights along them."""

    def __init__(
        self, book: OutlookBook, trips: Mapping[str, TimedTrips], pool: TimedWorths, terms: TimedTerms
    ) -> None:
        self._book, self._trips, self._pool, self._terms = book, trips, pool, terms
        self._index = {es: index for index, es in enumerate(book.outlooks)}
        self._plans: dict[str, Plan] = {}

    def find(self, vehicles: Sequence[str]) -> Dialogue[dict[str, Plan]]:
        """In each wave all plan at once, each as if it alone had no route. Then they are loaded in turn."""
        for _ in range(_WAVES if vehicles else 0):
            answers = yield [self._question(vehicle, self._without(vehicle)) for vehicle in vehicles]
            for turn, (vehicle, answer) in enumerate(zip(vehicles, answers, strict=True), 1):
                self._revise(vehicle, answer)
                if turn * _SHARE_OUTS % len(vehicles) < _SHARE_OUTS:
                    self._pool.share_out(steps=2)
        return self._plans

    def _revise(self, vehicle: str, answer: Plan) -> None:
        """It takes its new route, its old one, or stays for the whole round at the nearest ES."""
        pool, old = self._without(vehicle), self._plans.pop(vehicle, NO_ROUTE)
        trips = self._trips[vehicle]
        nearest = min(trips.places, key=lambda es: trips.catalogue.travel_s[0][trips.places[es]])
        routes = dict.fromkeys(filter(None, (_route(old), _route(answer), ((nearest, 1),))))
        options = [_Loaded(NO_ROUTE, 0.0, pool), *(self._load(vehicle, route, pool) for route in routes)]
        plan, _, self._pool = max(options, key=lambda option: option.gain)
        if plan.stops:
            self._plans[vehicle] = plan

    def _without(self, vehicle: str) -> TimedWorths:
        pool, plan = self._pool.copy(), self._plans.get(vehicle, NO_ROUTE)
        slots = self._trips[vehicle].offer.slots_per_uav
        for es, sortie in zip(plan.stops, plan.sorties, strict=True):
            pool.add(self._index[es], self._during(pool, sortie.window, -slots * len(sortie.uavs)))
        return pool

    def _question(self, vehicle: str, pool: TimedWorths) -> PlanQuestion:
        """Each ES is offered as one lot: the window and the UAVs that would gain most there."""
        trips, terms = self._trips[vehicle], self._terms
        airtime, carrier, slots = trips.airtime, trips.carrier, trips.offer.slots_per_uav
        timeslots = np.arange(1, airtime.flying.timeslots + 1)
        uavs = np.unique(np.rint(np.geomspace(1, trips.offer.uavs, _MOST_LOTS)).astype(np.int64))
        longest = np.array(
            [
                [airtime.longest(trips.charges_j[count // 2], 0, int(first), 0) for first in timeslots]
                for count in uavs
            ]
        )
        lengths = timeslots - timeslots[:, None] + 1
        possible = (lengths > 0) & (lengths <= longest[:, :, None])
        flying = uavs[:, None, None] * (carrier.flight_cost + lengths * carrier.hover_cost)
        margins, tasks, windows = [], [], []
        sites, lots = [self._index[es] for es in trips.places], uavs * slots
        above, room = pool.above(sites), (terms.room - pool.uav_slots)[:, sites]
        by_lot = [
            np.where(room < lot, -1e9, pool.gains(above, lot) - lot * (terms.cost + terms.rent))
            for lot in lots
        ]
        for (es, place), gains in zip(trips.places.items(), np.transpose(by_lot, (2, 0, 1)), strict=True):
            sums = np.cumsum(gains, axis=1)
            earned = sums[:, None, :] - (sums - gains)[:, :, None]
            reached = timeslots[:, None] >= airtime.first_timeslot(trips.catalogue.travel_s[0][place])
            reached &= timeslots[:, None] <= trips.last_launch(place)
            net = np.where(possible & reached, earned - flying, 0)
            lot, first, last = map(int, np.unravel_index(net.round(6).argmax(), net.shape))
            if net[lot, first, last] > 0:
                tasks.append((es, count := int(lots[lot]) * (last - first + 1)))
                # Rounded, the last bits of one machine's arithmetic decide nothing.
                margins.append((es, round(float(earned[lot, first, last]) / count, 4)))
                windows.append((es, (first + 1, last + 1)))
        return PlanQuestion(vehicle, tuple(margins), tasks=tuple(tasks), windows=tuple(windows))

    def _load(self, vehicle: str, route: Sequence[tuple[str, int]], before: TimedWorths) -> _Loaded:
        """One UAV after another gets its best flights, given those of the others."""
        trips, terms, pool = self._trips[vehicle], self._terms, before.copy()
        stops, slots = [es for es, _ in route], trips.offer.slots_per_uav
        planner = FlightPlanner(trips, stops, _stops_by_timeslot(trips, route), terms.rent)
        names, sites = list(trips.places), [self._index[es] for es in trips.places]
        above = pool.above(sites)
        # A whole UAV gains less than its slopes say, by about as much for each.
        cost = (
            terms.cost * slots
            + trips.carrier.hover_cost
            + slots * pool.slopes(above)
            - pool.gains(above, slots)
        )
        crews: dict[Flight, list[int]] = defaultdict(list)
        gain = 0.0
        for uav, charge_j in enumerate(trips.charges_j):
            has_room = (terms.room - pool.uav_slots)[:, sites] >= slots
            gains = np.where(has_room, slots * pool.slopes(above) - cost, -np.inf)
            flights, own = planner.best(gains.round(6), charge_j)
            if not flights:
                break
            gain += own
            for flight in flights:
                crews[flight].append(uav)
                pool.add(sites[flight.site], self._during(pool, flight.window, slots))
        served, sorties = [], []
        for (stop, window, site), uavs in sorted(crews.items()):
            served.append(names[site])
            launch = None if stops[stop] == names[site] else stops[stop]
            sorties.append(Sortie(window=window, uavs=tuple(uavs), launch=launch))
        plan = trips.plan_of(served, sorties)
        if not trips.can_deliver(plan):  # A stop that is left out may have been a short cut.
            return _Loaded(NO_ROUTE, 0.0, before)
        return _Loaded(plan, gain - trips.drive_cost(launches(served, sorties)), pool)

    @staticmethod
    def _during(pool: TimedWorths, window: tuple[int, int], slots: int) -> Floats:
        added = np.zeros(len(pool.uav_slots))
        added[window[0] - 1 : window[1]] = slots
        return added


def _route(plan: Plan) -> tuple[tuple[str, int], ...]:
    """The ESs to which it drives, each with the first timeslot for which UAVs take off there."""
    firsts: dict[str, int] = {}
    for es, sortie in zip(launches(plan.stops, plan.sorties), plan.sorties, strict=True):
        firsts.setdefault(es, sortie.window[0])
    return tuple(firsts.items())


def _stops_by_timeslot(trips: TimedTrips, route: Sequence[tuple[str, int]]) -> list[int | None]:
    """The vehicle stays at each stop for as long as it can still be in time at the next."""
    airtime, travel_s = trips.airtime, trips.catalogue.travel_s
    stop_in: list[int | None] = [None] * airtime.flying.timeslots
    here, free_s = 0, 0.0
    for stop, (es, _) in enumerate(route):
        there = trips.places[es]
        arrival_s, leave_by_s = free_s + travel_s[here][there], np.inf
        if stop + 1 < len(route):
            after, due = route[stop + 1]
            leave_by_s = airtime.latest_take_off_s(due) - travel_s[there][trips.places[after]]
        for first in range(airtime.first_timeslot(arrival_s), trips.last_launch(there) + 1):
            done_s = max(arrival_s, airtime.take_off_s(first)) + trips.carrier.stop_s
            if done_s <= leave_by_s and stop_in[first - 1] is None:
                stop_in[first - 1], here, free_s = stop, there, done_s
    return stop_in

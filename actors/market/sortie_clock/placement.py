"""Which vehicle sends which UAVs where and when. It rests on outlooks and the sellers' clock alone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...messages.market import Plan, Sortie
from ..auction import NO_ROUTE, Dialogue, PlanQuestion
from ..timed_trips import TimedTrips
from ..uav_clock.book import OutlookBook
from .flight_plan import Flight, FlightPlanner
from .pool import TimedPool
from .terms import Terms

_WAVES, _REVISIONS = 4, 2
_NEARLY_AS_GOOD = 0.8
_MOST_LOTS = 4


class _Loaded(NamedTuple):
    plan: Plan
    gain: float
    pool: TimedPool
    """With its slots."""


class Placement:
    """Vehicles propose stops, each for one window. The auctioneer plans the UAVs' flights along them."""

    def __init__(
        self, book: OutlookBook, trips: Mapping[str, TimedTrips], pool: TimedPool, terms: Terms
    ) -> None:
        self._book, self._trips, self._pool, self._terms = book, trips, pool, terms
        self._index = {es: index for index, es in enumerate(book.outlooks)}
        self._plans: dict[str, Plan] = {}

    def find(self, vehicles: Sequence[str]) -> Dialogue[dict[str, Plan]]:
        waiting = list(vehicles)
        for wave in range(_WAVES):
            waiting = yield from self._first_routes(waiting, _NEARLY_AS_GOOD * (wave < _WAVES - 1))
        for _ in range(_REVISIONS):
            yield from self._revise(vehicles)
        return self._plans

    def _first_routes(self, waiting: Sequence[str], least_share: float) -> Dialogue[list[str]]:
        """All plan at once. Returns those whose stops others have taken too much from, to ask them again."""
        if not waiting:
            return []
        questions = [self._question(vehicle, self._pool) for vehicle in waiting]
        hopes = []
        for asked, answer in zip(questions, (yield questions), strict=True):
            if answer.stops:
                hope = self._load(asked.vehicle, _route(answer), self._pool).gain
                hopes.append((-hope / self._trips[asked.vehicle].offer.tasks, asked.vehicle, hope, answer))
        again = []
        for _, vehicle, hope, answer in sorted(hopes):
            loaded = self._load(vehicle, _route(answer), self._pool)
            if loaded.gain < least_share * hope:
                again.append(vehicle)
            elif loaded.gain > 0:
                self._plans[vehicle], self._pool = loaded.plan, loaded.pool
        self._pool.share_out()
        return again

    def _revise(self, vehicles: Sequence[str]) -> Dialogue[None]:
        """Each plans again as if it alone had no route. Its flights are planned anew on the better route."""
        answers = yield [self._question(vehicle, self._without(vehicle)) for vehicle in vehicles]
        for vehicle, answer in zip(vehicles, answers, strict=True):
            pool, old = self._without(vehicle), self._plans.pop(vehicle, NO_ROUTE)
            routes = dict.fromkeys(_route(plan) for plan in (old, answer) if plan.stops)
            options = [_Loaded(NO_ROUTE, 0.0, pool), *(self._load(vehicle, route, pool) for route in routes)]
            plan, _, self._pool = max(options, key=lambda option: option.gain)
            if plan.stops:
                self._plans[vehicle] = plan
        self._pool.share_out()

    def _without(self, vehicle: str) -> TimedPool:
        pool, plan = self._pool.copy(), self._plans.get(vehicle, NO_ROUTE)
        slots = self._trips[vehicle].offer.slots_per_uav
        for es, sortie in zip(plan.stops, plan.sorties, strict=True):
            pool.add(self._index[es], self._during(pool, sortie.window, -slots * len(sortie.uavs)))
        return pool

    def _question(self, vehicle: str, pool: TimedPool) -> PlanQuestion:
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
        for es, place in trips.places.items():
            site, lots = self._index[es], uavs * slots
            gains = pool.gains(site, lots) - lots[:, None] * (terms.cost + terms.rent)
            gains[lots[:, None] > terms.room[:, site] - pool.uav_slots[:, site]] = -1e9
            sums = np.cumsum(gains, axis=1)
            earned = sums[:, None, :] - (sums - gains)[:, :, None]
            reached = timeslots[:, None] >= airtime.first_timeslot(trips.catalogue.travel_s[0][place])
            net = np.where(possible & reached, earned - flying, 0)
            lot, first, last = map(int, np.unravel_index(net.round(6).argmax(), net.shape))
            if net[lot, first, last] > 0:
                tasks.append((es, count := int(lots[lot]) * (last - first + 1)))
                # Rounded, the last bits of one machine's arithmetic decide nothing.
                margins.append((es, round(float(earned[lot, first, last]) / count, 4)))
                windows.append((es, (first + 1, last + 1)))
        return PlanQuestion(vehicle, tuple(margins), tasks=tuple(tasks), windows=tuple(windows))

    def _load(self, vehicle: str, route: Sequence[tuple[str, int]], before: TimedPool) -> _Loaded:
        """One UAV after another gets its best flights, given those of the others."""
        trips, terms, pool = self._trips[vehicle], self._terms, before.copy()
        stops, slots = [es for es, _ in route], trips.offer.slots_per_uav
        planner = FlightPlanner(trips, stops, _stops_by_timeslot(trips, route), terms.rent)
        sites, cost = [self._index[es] for es in stops], terms.cost * slots + trips.carrier.hover_cost
        crews: dict[Flight, list[int]] = defaultdict(list)
        gain = 0.0
        for uav, charge_j in enumerate(trips.charges_j):
            gains = np.array([pool.gains(site, np.array([slots]))[0] for site in sites]) - cost
            gains[slots > (terms.room - pool.uav_slots)[:, sites].T] = -np.inf
            flights, own = planner.best(gains.round(6), charge_j)
            if not flights:
                break
            gain += own
            for flight in flights:
                crews[flight].append(uav)
                pool.add(sites[flight.stop], self._during(pool, flight.window, slots))
        flown = sorted(crews)
        sorties = [Sortie(window=flight.window, uavs=tuple(crews[flight])) for flight in flown]
        plan = trips.plan_of([stops[flight.stop] for flight in flown], sorties)
        if not trips.can_deliver(plan):  # A stop that is left out may have been a short cut.
            return _Loaded(NO_ROUTE, 0.0, before)
        return _Loaded(plan, gain - trips.drive_cost(plan.stops), pool)

    @staticmethod
    def _during(pool: TimedPool, window: tuple[int, int], slots: int) -> Floats:
        added = np.zeros(len(pool.uav_slots))
        added[window[0] - 1 : window[1]] = slots
        return added


def _route(plan: Plan) -> tuple[tuple[str, int], ...]:
    """Its ESs, each with the first timeslot for which UAVs take off there."""
    firsts: dict[str, int] = {}
    for es, sortie in zip(plan.stops, plan.sorties, strict=True):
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
        for first in range(airtime.first_timeslot(arrival_s), len(stop_in) + 1):
            done_s = max(arrival_s, airtime.take_off_s(first)) + trips.carrier.stop_s
            if done_s <= leave_by_s and stop_in[first - 1] is None:
                stop_in[first - 1], here, free_s = stop, there, done_s
    return stop_in

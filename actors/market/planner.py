"""A vehicle's route planning. It is built from public facts alone, and never sees the vehicle's cost."""

import random
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..actor import derive_seed
from ..messages.market import Plan, Style
from ..plugins import blamed_on
from ..record import timeslots_in
from ..routing.colony import BuiltInRouter, Search
from ..routing.problem import Router, RoutingProblem
from .plan_log import PlanLog
from .timed_trips import TimedTrips
from .trips import Trips

_NO_DEADLINE_S = 1e18


class Visit(NamedTuple):
    es: str
    uavs: int
    share_of_peak: float
    """How much of the peak is left on arrival: 1 when in time."""


class Planner:
    """The same question always gets the same plan, so an auction may remember answers."""

    def __init__(
        self,
        trips: Trips,
        uavs: int,
        router: Router,
        router_name: str,
        seed: tuple[int | str, ...],
        log: PlanLog,
    ) -> None:
        self._trips, self._carrier, self._needs = trips, trips.carrier, trips.catalogue.needs
        self._capacity, self._router, self._router_name, self._seed = uavs, router, router_name, seed
        self._log = log
        self._travel_s = np.array(trips.catalogue.travel_s)
        needs = self._needs.values()
        self._opens_s = np.array([0.0, *(need.opens_s for need in needs)])
        self._closes_s = np.array([_NO_DEADLINE_S, *(need.peak_start_s for need in needs)])
        self._timeslots = np.array([1, *(timeslots_in(need.window) for need in needs)])
        self._service_s = np.array([0.0, *(self._carrier.stop_s for _ in needs)])

    def plan(
        self,
        margins: Mapping[str, float],
        style: Style,
        tasks: Mapping[str, int],
        windows: Mapping[str, tuple[int, int]] | None = None,
    ) -> Plan:
        """The route for these margins. The seed ignores them, so a price probe changes nothing else."""
        lots = {es: tasks.get(es) or self._needs[es].tasks for es in margins}
        names, windows = ["", *margins], windows or {}
        seed = derive_seed(*self._seed, tuple(margins))
        if style == "random":
            stops, search = self._random_route(lots, random.Random(seed)), Search([], "other")
        else:
            search = self._search(self._problem(margins, lots, windows, blind=style == "blind"), seed)
            stops = [names[place] for place in search.route]
            if style == "blind":
                stops.sort(key=self._closing_s)
        self._log.add(stops, len(margins), search)
        return self._trips.plan(
            stops,
            [lots[es] for es in stops] if tasks else (),
            [windows[es] for es in stops] if windows else (),
        )

    def visits(self, stops: Sequence[str], tasks: Sequence[int]) -> Iterator[Visit]:
        for es, lot, start_s in zip(stops, tasks, self._trips.unloading_times_s(stops), strict=True):
            need = self._needs[es]
            left = (need.peak_end_s - start_s) / (need.peak_end_s - need.peak_start_s)
            yield Visit(es, self._trips.uavs_for(lot), min(1.0, max(0.0, left)))

    def _search(self, problem: RoutingProblem, seed: int) -> Search:
        with blamed_on(self._router_name):
            if isinstance(self._router, BuiltInRouter):
                return self._router.search(problem, seed)
            route, places = list(self._router.plan(problem, seed)), len(problem.reward)
            if len(set(route)) < len(route) or not all(stop in range(1, places) for stop in route):
                raise ValueError(f"a route names places 1 to {places - 1} once each, not {route}")
            return Search(list(map(int, route)), "other")

    def _problem(
        self,
        margins: Mapping[str, float],
        lots: Mapping[str, int],
        windows: Mapping[str, tuple[int, int]],
        blind: bool,
    ) -> RoutingProblem:
        index, count = np.array([0, *map(self._trips.places.__getitem__, margins)]), len(margins) + 1
        tasks = np.array([0, *lots.values()])
        opens_s, closes_s, timeslots = self._opens_s[index], self._closes_s[index], self._timeslots[index]
        if isinstance(self._trips, TimedTrips):
            airtime = self._trips.airtime
            for place, es in enumerate(margins, 1):
                if window := windows.get(es):
                    opens_s[place], closes_s[place] = (
                        airtime.take_off_s(window[0]),
                        airtime.latest_take_off_s(window[0]),
                    )
                    timeslots[place] = timeslots_in(window)
        load = -(-tasks // (self._carrier.slots_per_uav * timeslots))
        flight_cost = self._carrier.flight_cost + self._carrier.hover_cost * timeslots
        # Blind to time and place, travel is free. One instant for each stop spares trying every order.
        travel_s = np.zeros((count, count)) if blind else self._travel_s.take(index, 0).take(index, 1)
        return RoutingProblem(
            travel_s=travel_s,
            travel_cost=travel_s * self._carrier.drive_cost_per_s,
            opens_s=np.arange(count, dtype=float) if blind else opens_s,
            closes_s=np.arange(count, dtype=float) if blind else closes_s,
            service_s=np.zeros(count) if blind else self._service_s[index],
            reward=tasks * (0.0, *margins.values()) - load * flight_cost,
            load=load,
            capacity=self._capacity,
            return_to_depot=self._carrier.return_to_depot and not blind,
        )

    def _random_route(self, lots: Mapping[str, int], rng: random.Random) -> list[str]:
        """Take candidates in random order, and keep each one that still fits somewhere in the route."""
        route: list[str] = []
        for es in rng.sample(list(lots), len(lots)):
            trial = sorted([*route, es], key=self._closing_s)
            uavs = sum(self._trips.uavs_for(lots[stop], self._needs[stop].window) for stop in trial)
            if uavs <= self._capacity and self._trips.is_in_time(trial):
                route = trial
        return route

    def _closing_s(self, es: str) -> float:
        return self._needs[es].peak_start_s

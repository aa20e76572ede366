"""A vehicle's route planning. It is built from public facts alone, and never sees the vehicle's cost."""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..actor import derive_seed
from ..arrays import Floats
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
    """A stop of a signed route, as it turns out."""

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
        self._whole = self._stops({es: need.tasks for es, need in self._needs.items()}, {})
        """For questions that leave each ES's need as the catalogue has it."""

    def plan(
        self,
        margins: Mapping[str, float],
        style: Style,
        tasks: Mapping[str, int],
        windows: Mapping[str, tuple[int, int]] | None = None,
    ) -> Plan:
        """The route for these margins. The seed ignores them, so a price probe changes nothing else."""
        names, windows = tuple(margins), windows or {}
        seed = derive_seed(*self._seed, names)
        if style == "random":
            stops, search = (
                self._random_route(self._lots(names, tasks), random.Random(seed)),
                Search([], "other"),
            )
        else:
            search = self._search(self._problem(margins, tasks, windows, blind=style == "blind"), seed)
            stops = [names[place - 1] for place in search.route]
            if style == "blind":
                stops.sort(key=self._closing_s)
        self._log.add(stops, len(names), search)
        return self._trips.plan(
            stops,
            list(self._lots(stops, tasks).values()) if tasks else (),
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

    def _lots(self, stops: Iterable[str], tasks: Mapping[str, int]) -> dict[str, int]:
        return {es: tasks.get(es) or self._needs[es].tasks for es in stops}

    def _stops(self, lots: Mapping[str, int], windows: Mapping[str, tuple[int, int]]) -> Floats:
        """A column for the depot and each ES: its window, service time, tasks, UAVs and their cost."""
        carrier, columns = self._carrier, [(0.0, _NO_DEADLINE_S, 0.0, 0, 0, 0.0)]
        for es, tasks in lots.items():
            need = self._needs[es]
            if (window := windows.get(es)) and isinstance(self._trips, TimedTrips):
                airtime = self._trips.airtime
                opens_s, closes_s = airtime.take_off_s(window[0]), airtime.latest_take_off_s(window[0])
            else:
                opens_s, closes_s, window = need.opens_s, need.peak_start_s, need.window
            uavs = self._trips.uavs_for(tasks, window)
            flight_cost = uavs * (carrier.flight_cost + carrier.hover_cost * timeslots_in(window))
            columns.append((opens_s, closes_s, carrier.stop_s, tasks, uavs, flight_cost))
        return np.array(columns).T.copy()

    def _problem(
        self,
        margins: Mapping[str, float],
        tasks: Mapping[str, int],
        windows: Mapping[str, tuple[int, int]],
        blind: bool,
    ) -> RoutingProblem:
        index = np.array([0, *map(self._trips.places.__getitem__, margins)])
        stops = (
            self._stops(self._lots(margins, tasks), windows)
            if tasks or windows
            else self._whole.take(index, 1)
        )
        opens_s, closes_s, service_s, lots, uavs, flight_cost = stops
        travel_s = self._travel_s.take(index, 0).take(index, 1)
        if blind:
            # Blind to time and place, travel is free. One instant for each stop spares trying every order.
            travel_s[:] = service_s[:] = 0
            opens_s[:] = closes_s[:] = np.arange(len(index))
        return RoutingProblem(
            travel_s=travel_s,
            travel_cost=travel_s * self._carrier.drive_cost_per_s,
            opens_s=opens_s,
            closes_s=closes_s,
            service_s=service_s,
            reward=lots * (0.0, *margins.values()) - flight_cost,
            load=uavs.astype(np.int64),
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

"""A vehicle's route planning. It is built from public facts alone, and never sees the vehicle's cost."""

import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..actor import derive_seed
from ..messages.market import Catalogue, Offer, Plan, Style
from ..plugins import blamed_on
from ..profiles import Carrier
from ..routing.problem import Router, RoutingProblem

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
        carrier: Carrier,
        offer: Offer,
        catalogue: Catalogue,
        router: Router,
        router_name: str,
        seed: tuple[int | str, ...],
    ) -> None:
        self._carrier, self._capacity = carrier, offer.uavs
        self._router, self._router_name, self._seed = router, router_name, seed
        self._names = ["", *catalogue.needs]
        self._place = {es: place for place, es in enumerate(self._names)}
        self._needs = catalogue.needs
        self._travel_s = catalogue.travel_s
        self._travel = np.array(catalogue.travel_s)
        needs = catalogue.needs.values()
        self._tasks = np.array([0.0, *(need.tasks for need in needs)])
        self._uavs = [0, *(offer.uavs_for(need.tasks) for need in needs)]
        self._load = np.array(self._uavs, np.int64)
        self._opens_s = np.array([0.0, *(need.opens_s for need in needs)])
        self._closes_s = np.array([_NO_DEADLINE_S, *(need.peak_start_s for need in needs)])
        self._service_s = np.array([0.0, *(carrier.stop_s for _ in needs)])

    def plan(self, margins: Mapping[str, float], style: Style = "best") -> Plan:
        """The route for these margins. The seed ignores them, so a price probe changes nothing else."""
        places = [0, *map(self._place.__getitem__, margins)]
        seed = derive_seed(*self._seed, tuple(margins))
        if style == "random":
            route = self._random_route(places[1:], random.Random(seed))
        else:
            problem = self._problem(places, margins, blind=style == "blind")
            with blamed_on(self._router_name):
                chosen = list(self._router.plan(problem, seed))
                if len(set(chosen)) < len(chosen) or not all(0 < stop < len(places) for stop in chosen):
                    raise ValueError(f"a route names places 1 to {len(places) - 1} once each, not {chosen}")
                route = [places[stop] for stop in chosen]
            if style == "blind":
                route.sort(key=self._closes_s.__getitem__)
        return Plan(stops=tuple(self._names[place] for place in route), trip_cost=self._trip_cost(route))

    def visits(self, stops: Sequence[str]) -> Iterator[Visit]:
        route = [self._place[es] for es in stops]
        for place, start_s in zip(route, self._unloading_times_s(route), strict=True):
            need = self._needs[self._names[place]]
            left = (need.peak_end_s - start_s) / (need.peak_end_s - need.peak_start_s)
            yield Visit(self._names[place], self._uavs[place], min(1.0, max(0.0, left)))

    def _problem(self, places: list[int], margins: Mapping[str, float], blind: bool) -> RoutingProblem:
        index = np.array(places)
        load = self._load[index]
        reward = self._tasks[index] * (0.0, *margins.values()) - load * self._carrier.flight_cost
        # Blind to time and place, travel is free. One instant for each stop spares trying every order.
        travel_s = np.zeros((len(places),) * 2) if blind else self._travel.take(index, 0).take(index, 1)
        zeros = np.zeros(len(places))
        return RoutingProblem(
            travel_s=travel_s,
            travel_cost=travel_s * self._carrier.drive_cost_per_s,
            opens_s=np.arange(len(places), dtype=float) if blind else self._opens_s[index],
            closes_s=np.arange(len(places), dtype=float) if blind else self._closes_s[index],
            service_s=zeros if blind else self._service_s[index],
            reward=reward,
            load=load,
            capacity=self._capacity,
            return_to_depot=self._carrier.return_to_depot and not blind,
        )

    def _random_route(self, places: list[int], rng: random.Random) -> list[int]:
        """Take candidates in random order, and keep each one that still fits somewhere in the route."""
        route: list[int] = []
        for place in rng.sample(places, len(places)):
            trial = sorted([*route, place], key=self._closes_s.__getitem__)
            in_time = (self._unloading_times_s(trial) <= self._closes_s[trial]).all()
            if in_time and self._load[trial].sum() <= self._capacity:
                route = trial
        return route

    def _unloading_times_s(self, route: list[int]) -> list[float]:
        times_s, now_s, here = [], 0.0, 0
        for place in route:
            times_s.append(max(now_s + self._travel_s[here][place], float(self._opens_s[place])))
            now_s, here = times_s[-1] + self._carrier.stop_s, place
        return times_s

    def _trip_cost(self, route: list[int]) -> float:
        carrier = self._carrier
        path = [0, *route, 0] if carrier.return_to_depot and route else [0, *route]
        drive_s = sum(self._travel_s[start][end] for start, end in pairwise(path))
        return drive_s * carrier.drive_cost_per_s + carrier.flight_cost * sum(self._uavs[p] for p in route)

"""The routes from which the yardstick chooses. No router has a hand in them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....actors.arrays import Floats
from .problem import OfflineProblem, VehicleOptions

_ROUTES_PER_VEHICLE = 5


class Route(NamedTuple):
    """The vehicle and the stops are indices: into the problem's vehicles, and into its bidders."""

    vehicle: int
    stops: tuple[int, ...]
    welfare: float


def list_routes(problem: OfflineProblem, max_steps: int) -> list[Route] | None:
    """The best order for each vehicle and each set of stops that pays. None if there are too many to try."""
    routes: list[Route] = []
    for index, vehicle in enumerate(problem.vehicles):
        best: dict[frozenset[int], Route] = {}
        for stops, welfare in _feasible_routes(problem, problem.options(vehicle)):
            if (max_steps := max_steps - 1) < 0:
                return None
            rival = best.get(key := frozenset(stops))
            if welfare > (rival.welfare if rival else 0):
                best[key] = Route(index, stops, welfare)
        routes += best.values()
    return routes


def _feasible_routes(
    problem: OfflineProblem, options: VehicleOptions
) -> Iterator[tuple[tuple[int, ...], float]]:
    drive_s, drive_cost = options.drive_s.tolist(), options.drive_cost.tolist()
    columns = (options.load, options.worth, problem.opens_s, problem.closes_s)
    bidders = list(enumerate(zip(*(column.tolist() for column in columns), strict=True)))
    open_ends: list[tuple[tuple[int, ...], float, float, int]] = [((), 0.0, 0.0, options.capacity)]
    while open_ends:
        stops, leave_s, earned, room = open_ends.pop()
        here = stops[-1] if stops else -1
        for stop, (load, worth, opens_s, closes_s) in bidders:
            if load <= room and (arrive_s := leave_s + drive_s[here][stop]) <= closes_s and stop not in stops:
                longer, more = (*stops, stop), earned + worth - drive_cost[here][stop]
                yield longer, more - drive_cost[stop][-1]
                open_ends.append((longer, max(arrive_s, opens_s) + problem.stop_s, more, room - load))


def best_relaxed_routes(problem: OfflineProblem, tolls: Floats) -> Iterator[tuple[float, list[Route]]]:
    """For each vehicle, a limit on what it could gain after tolls, and the routes that come nearest.

    A dynamic programme over stop and load. It lets every unloading start as its window opens, and a route
    come back to a stop. With windows that are instants, neither is a concession.
    """
    places = np.arange(len(tolls))
    for index, vehicle in enumerate(problem.vehicles):
        options = problem.options(vehicle)
        leave_s = np.append(problem.opens_s + problem.stop_s, 0)
        in_time = leave_s[:, None] + options.drive_s[:, :-1] <= problem.closes_s
        in_time[places, places] = False
        leg_gain = np.where(in_time, options.worth - tolls - options.drive_cost[:, :-1], -np.inf).T

        gain = np.full((options.capacity + 1, len(places) + 1), -np.inf)
        gain[0, -1] = 0
        previous = np.zeros(gain.shape, np.int64)
        for used in range(1, options.capacity + 1):
            fit = np.flatnonzero(options.load <= used)
            ways_in = gain[used - options.load[fit]] + leg_gain[fit]
            previous[used, fit], gain[used, fit] = ways_in.argmax(axis=1), ways_in.max(axis=1)
        gain -= options.drive_cost[:, -1]

        routes = []
        for state in np.argsort(-gain, axis=None)[:_ROUTES_PER_VEHICLE].tolist():
            used, stop = divmod(state, gain.shape[1])
            if gain[used, stop] > 0:
                stops: list[int] = []
                while used:
                    stops.insert(0, stop)
                    used, stop = used - int(options.load[stop]), int(previous[used, stop])
                welfare = (options.worth + options.flight_cost)[stops].sum() - options.trip_cost(stops)
                routes.append(Route(index, tuple(stops), float(welfare)))
        yield max(0.0, float(gain.max())), routes

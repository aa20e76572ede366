"""The most welfare that any choice of routes could reach: exact where all routes can be listed."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csc_array

from ....configs.errors import RunError
from .market import Market
from .problem import OfflineProblem
from .routes import Route, best_relaxed_routes, list_routes
from .timed_problem import TimedProblem

MAX_STEPS = 200_000
# On a hundred thousand routes HiGHS takes minutes before its first node, so a limit on nodes is not enough.
_MAX_ROUTES = 10_000
_MAX_NODES = 2_000
_MAX_BOUND_ROUNDS = 200


class Yardstick(NamedTuple):
    """The welfare that an auction's is measured against."""

    welfare: float
    exact: bool
    """If not, `welfare` is an upper bound."""


def yardstick_for(market: Market) -> Yardstick:
    """Routes can be listed only for a snapshot in which each ES has one need and one seller."""
    if isinstance(market.problem, TimedProblem) or market.shortfalls:
        return bound_without_driving(market)
    return measure_optimum(market.problem)


def measure_optimum(problem: OfflineProblem, max_steps: int = MAX_STEPS) -> Yardstick:
    routes = list_routes(problem, max_steps)
    if routes is None or len(routes) > _MAX_ROUTES:
        return Yardstick(upper_bound(problem), exact=False)
    if not routes:
        return Yardstick(0.0, exact=True)
    result = milp(
        [-route.welfare for route in routes],
        constraints=LinearConstraint(_uses(problem, routes), ub=1),
        integrality=np.ones(len(routes)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "node_limit": _MAX_NODES},
    )
    if result.success:
        return Yardstick(-float(result.fun), exact=True)
    return Yardstick(upper_bound(problem), exact=False)


def bound_without_driving(market: Market) -> Yardstick:
    """The slots that are worth most go to the cheapest sellers, however far away and at whatever time."""
    problem = market.problem
    timeslots = [
        problem.most_timeslots(own) if isinstance(problem, TimedProblem) else 1 for own in problem.vehicles
    ]
    costs = np.repeat(
        [own.task_cost + problem.flight_cost(own) / own.uav_slots for own in problem.vehicles],
        np.array([own.uavs * own.uav_slots for own in problem.vehicles], np.int64)
        * np.array(timeslots, np.int64),
    )
    worths = [
        np.diff([market.worth_of(es, slots * only) for slots in range(market.most_slots(es) + 1)])
        for es in market.buyers
        for only in np.eye(market.timeslots)
    ]
    pairs = zip(-np.sort(-np.concatenate([[], *worths])), np.sort(costs), strict=False)
    return Yardstick(float(sum(max(0.0, worth - cost) for worth, cost in pairs)), exact=False)


def upper_bound(problem: OfflineProblem) -> float:
    """The Lagrangian bound: put a toll on each bidder, and let every vehicle choose as if it were alone.

    Any tolls of 0 or more give a bound. Column generation only looks for the tolls that make it least.
    """
    tolls = np.zeros(len(problem.places))
    routes: dict[Route, None] = {}
    bound, reached = np.inf, 0.0
    for _ in range(_MAX_BOUND_ROUNDS):
        total, known = tolls.sum(), len(routes)
        for gain, found in best_relaxed_routes(problem, tolls):
            total += gain
            routes.update(dict.fromkeys(found))
        bound = min(bound, total)
        if len(routes) == known or bound <= reached * (1 + 1e-6):
            break
        uses = _uses(problem, list(routes))
        result = linprog([-route.welfare for route in routes], A_ub=uses, b_ub=np.ones(uses.shape[0]))
        if not result.success:
            raise RunError(f"HiGHS could not bound the market's welfare: {result.message}")
        reached, tolls = -result.fun, (-result.ineqlin.marginals[: len(tolls)]).clip(min=0)
    return float(bound)


def _uses(problem: OfflineProblem, routes: Sequence[Route]) -> csc_array:
    """How often each route takes each bidder, and then each vehicle. Every row may sum to one at most."""
    bidders = len(problem.places)
    counts = Counter(
        (row, column)
        for column, route in enumerate(routes)
        for row in (*route.stops, bidders + route.vehicle)
    )
    rows, columns = np.array(list(counts), np.int32).T
    shape = (bidders + len(problem.vehicles), len(routes))
    return csc_array((list(counts.values()), (rows, columns)), shape=shape, dtype=float)

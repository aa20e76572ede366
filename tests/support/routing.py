"""Seeded routing problems, and oracles that share no code with the routers."""

import math
from functools import cache
from itertools import permutations

import numpy as np
from fusion_edge.actors.routing.problem import RoutingProblem


def random_problem(seed, stops, *, roads="straight", width_s=300.0, loads=(1, 5), capacity=10):
    """`roads` is straight, grid (full of ties) or wild (one-way, with shortcuts and missing roads)."""
    rng = np.random.default_rng(seed)
    n = stops + 1
    if roads == "wild":
        travel_s, cost = rng.exponential(120, (n, n)), rng.exponential(6, (n, n))
        travel_s[rng.random((n, n)) < 0.1] = np.inf
        cost[rng.random((n, n)) < 0.05] = np.inf
    else:
        points = rng.integers(0, 3, (n, 2)) * 33.3 if roads == "grid" else rng.uniform(0, 200, (n, 2))
        travel_s = np.linalg.norm(points[:, None] - points, ord=1 if roads == "grid" else 2, axis=2)
        cost = travel_s * rng.choice([0, 0.03, 0.1])
    opens_s = rng.uniform(0, 900 if width_s < 1000 else 0, n)
    closes_s = opens_s + width_s
    closes_s[0] = rng.choice([600, 1200, np.inf])
    return RoutingProblem(
        travel_s=travel_s,
        travel_cost=cost,
        opens_s=opens_s,
        closes_s=closes_s,
        service_s=rng.uniform(1, 40, n),
        reward=rng.uniform(-5, 20, n),
        load=rng.integers(loads[0], loads[1] + 1, n),
        capacity=capacity,
        return_to_depot=bool(rng.integers(2)),
    )


def utility(problem, route):
    """Drive the route. Minus infinity if it breaks any rule."""
    if not route:
        return 0.0
    if len(set(route)) < len(route) or not all(0 < place < len(problem.reward) for place in route):
        return -math.inf
    if sum(problem.load[place] for place in route) > problem.capacity:
        return -math.inf
    here, now_s, total = 0, 0.0, 0.0
    for place in route:
        now_s = max(now_s + problem.travel_s[here, place], problem.opens_s[place])
        if now_s > problem.closes_s[place] or math.isinf(now_s):
            return -math.inf
        now_s += problem.service_s[place]
        total += problem.reward[place] - problem.travel_cost[here, place]
        here = place
    if problem.return_to_depot:
        now_s += problem.travel_s[here, 0]
        if now_s > problem.closes_s[0] or math.isinf(now_s):
            return -math.inf
        total -= problem.travel_cost[here, 0]
    return total


def brute_force(problem):
    """The best utility over every order of every subset."""
    places = range(1, len(problem.reward))
    routes = (route for size in range(len(places) + 1) for route in permutations(places, size))
    return max(utility(problem, route) for route in routes)


def dynamic_programme(problem):
    """The best utility when windows are instants and services take time, which fixes the order."""

    @cache
    def onward(here, room):
        leave_s = problem.opens_s[here] + problem.service_s[here] if here else 0.0
        best = 0.0
        if here and problem.return_to_depot:
            back_s = leave_s + problem.travel_s[here, 0]
            in_time = back_s <= problem.closes_s[0] and math.isfinite(back_s)
            best = -problem.travel_cost[here, 0] if in_time else -math.inf
        for place in range(1, len(problem.reward)):
            if (
                problem.load[place] <= room
                and leave_s + problem.travel_s[here, place] <= problem.opens_s[place]
            ):
                step = problem.reward[place] - problem.travel_cost[here, place]
                best = max(best, step + onward(place, room - problem.load[place]))
        return best

    return onward(0, problem.capacity)

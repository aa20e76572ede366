"""Time the router `colony` on generated problems of the kind that the market asks.

python benchmarks/routing_market.py
"""

import argparse
import time

import numpy as np
from fusion_edge.actors.routing import exact
from fusion_edge.actors.routing.colony import EXACT_STEPS, Colony
from fusion_edge.actors.routing.problem import RoutingProblem
from rich.console import Console
from rich.table import Table

PROBLEMS = 200


def market_problem(
    rng: np.random.Generator, candidates: int, width_s: float, most_load: int
) -> RoutingProblem:
    """Sites in a 2 km square with peaks spread over an hour, and a vehicle of 8 to 10 UAVs at 8 m/s."""
    places = candidates + 1
    points_m = rng.uniform(0, 2000, (places, 2))
    distance_m = np.linalg.norm(points_m[:, None] - points_m, axis=2)
    opens_s, load = rng.uniform(0, 3600, places), rng.integers(1, most_load + 1, places)
    return RoutingProblem(
        travel_s=distance_m / 8,
        travel_cost=distance_m / 1000,
        opens_s=opens_s,
        closes_s=np.append(4500, opens_s[1:] + width_s),
        service_s=np.full(places, 60.0),
        reward=load * rng.uniform(3, 10, places),
        load=load,
        capacity=int(rng.integers(8, 11)),
        return_to_depot=bool(rng.integers(2)),
    )


def measure(candidates: int, width_s: float, most_load: int) -> tuple[float, int]:
    """The mean CPU microseconds of `plan`, and how many of the problems were left to the ants."""
    rng, router = np.random.default_rng(0), Colony()
    problems = [market_problem(rng, candidates, width_s, most_load) for _ in range(PROBLEMS)]
    route = np.empty(candidates + 1, np.int64)
    outcomes = [exact.search(*vars(problem).values(), EXACT_STEPS, route)[1] for problem in problems]
    if exact.UNFINISHED in outcomes:
        router.plan(problems[outcomes.index(exact.UNFINISHED)], 0)  # compiles the ants
    started = time.process_time()
    for seed, problem in enumerate(problems):
        router.plan(problem, seed)
    return (time.process_time() - started) / PROBLEMS * 1e6, outcomes.count(exact.UNFINISHED)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    sizes = (5, 12, 25, 125)
    table = Table("loads", "window", *(f"{size} places" for size in sizes), "to the ants", title="µs a plan")
    for most_load, width_s in ((10, 0), (10, 600), (3, 600), (1, 600)):
        times_us, unfinished = zip(*(measure(size, width_s, most_load) for size in sizes), strict=True)
        cells = (f"{time_us:,.1f}" for time_us in times_us)
        table.add_row(f"1-{most_load}", f"{width_s} s", *cells, "/".join(map(str, unfinished)))
    Console().print(table)


if __name__ == "__main__":
    main()

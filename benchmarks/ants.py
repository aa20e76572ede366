"""The ants against the exact search, on the plans of real markets.

python benchmarks/ants.py [SCENARIO] [--seeds 10] [--methods fusion,fusion-plus,no-st]

Both routers hold each market, in turns. Then each of the ants' plans is made again by the exact search.
"""

import argparse
from itertools import pairwise
from unittest.mock import patch

from fusion_edge.actors.routing.colony import AntSystem, Colony
from fusion_edge.configs import load_scenario
from fusion_edge.runtime.engines.memory.engine import memory_engine
from fusion_edge.runtime.world.build import build_world
from market import print_rows, time_market


def utility(problem, route):
    path = [0, *route] + [0] * bool(route and problem.return_to_depot)
    return problem.reward[route].sum() - sum(problem.travel_cost[leg] for leg in pairwise(path))


def measure(name, method, seeds):
    search, searches, cpu_s = AntSystem.search, [], {"ants": 0.0, "colony": 0.0}

    def remembered(router, problem, seed):
        searches.append((problem, search(router, problem, seed)))
        return searches[-1][1]

    plans = equal = unproved = 0
    worst = 0.0
    for seed in range(seeds):
        for router in cpu_s:
            world = build_world(
                load_scenario(name, {"method": method, "seed": seed, "routing.router": router})
            )
            with patch.object(AntSystem, "search", remembered):
                cpu_s[router] += time_market(world, memory_engine(world, "auto"))["cpu_seconds"]
        for problem, found in searches:
            optimum = Colony().search(problem, 0)
            best = utility(problem, optimum.route)
            gap = (best - utility(problem, found.route)) / best if best else 0.0
            plans, equal, worst = plans + 1, equal + (gap < 1e-9), max(worst, gap)
            unproved += optimum.by != "exact"
        searches.clear()
    return {
        "method": method,
        "plans": plans,
        "equal_percent": 100 * float(equal) / plans,
        "worst_gap_percent": 100 * float(worst),
        "unproved": unproved,
        "ants_cpu_s": cpu_s["ants"] / seeds,
        "exact_cpu_s": cpu_s["colony"] / seeds,
        "ratio": cpu_s["ants"] / cpu_s["colony"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="table5")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--methods", default="fusion,fusion-plus,no-st")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    print_rows(
        [measure(options.scenario, m, options.seeds) for m in options.methods.split(",")], options.json
    )


if __name__ == "__main__":
    main()

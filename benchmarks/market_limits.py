"""Measure the offline welfare that shortlists and regions cost. No figure here depends on the clock.

python benchmarks/market_limits.py [SCENARIO] [--markets 1] [--times 3] [--json]
"""

import argparse
from dataclasses import replace

from fusion_edge.configs.load import change_scenario
from fusion_edge.runtime.experiments.audit.market import Market
from fusion_edge.runtime.world.build import build_world
from market import enlarged, print_rows

NO_LIMIT = 10**6


def compare(worlds, key, values):
    """A row for each value of the setting, with its welfare as a share of that under the first value."""
    rows, reference = [], None
    for value in values:
        outcomes = [
            Market(replace(world, scenario=change_scenario(world.scenario, {key: value}))).outcome
            for world in worlds
        ]
        welfare = sum(outcome.welfare for outcome in outcomes)
        reference = reference or welfare
        rows.append(
            {
                "method": worlds[0].scenario.method,
                "es": len(worlds[0].servers),
                "setting": f"{key}={value}",
                "welfare_percent": 100 * welfare / reference if reference else 100.0,
                "messages": sum(outcome.messages for outcome in outcomes) // len(worlds),
            }
        )
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="table5")
    parser.add_argument("--markets", type=int, default=1, help="seeds of the scenario, for shortlists")
    parser.add_argument("--times", type=int, default=3, help="size of the one large market, for regions")
    parser.add_argument("--method", default="fusion")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()

    def world(times, seed):
        return build_world(enlarged(options.scenario, times, {"method": options.method, "seed": seed}))

    rows = compare(
        [world(1, seed) for seed in range(options.markets)], "market.max_candidates", (NO_LIMIT, 24, 12)
    )
    rows += compare([world(options.times, 0)], "market.region_size", (NO_LIMIT, 125, 30))
    print_rows(rows, options.json)


if __name__ == "__main__":
    main()

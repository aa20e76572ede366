"""A whole day of `city` under each method, as a share of the ceiling.

    python benchmarks/day.py --seeds 5
    python benchmarks/day.py --seeds 1 --sites FILE --demand FILE --roads FILE --date 2013-12-17

With files it has the population of the paper's Table V, and each vehicle has a depot of its own. A method
may end in @KEY=JSON, which changes a setting for it. No figure here depends on the clock. Differences are
from the first method.
"""

import argparse
import gc
import json
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from fusion_edge.configs import load_scenario
from fusion_edge.configs.methods import METHODS
from fusion_edge.runtime.experiments.compare.methods import method_changes
from fusion_edge.runtime.experiments.compare.results import estimate
from fusion_edge.runtime.rounds.simulate import simulate
from fusion_edge.runtime.world.build import build_world

TABLE_V = {"vehicles.count": 80, "vehicles.depots": 80, "humans.count": 900, "machines.count": 900}
COLUMNS = (
    "offloaded",
    "offloaded_to_uavs",
    "missed_deadlines",
    "flights",
    "late_flights",
    "handovers",
    "doi_s",
)


def play(changes):
    gc.set_threshold(50_000)  # As the command does.
    summary = simulate(build_world(load_scenario("city", changes)))
    assert not summary["violations"] and summary["converged"], (changes, summary["violations"])
    return summary


def changes_of(method, seed, options):
    name, *settings = method.split("@")
    day = {"rounds": 24, "seed": seed, "demand.start_hour": 0, "store.message_bodies": False}
    if options.sites:
        files = {f"data.{key}": getattr(options, key) for key in ("sites", "demand", "roads")}
        day |= TABLE_V | files | {"demand.start": f"{options.date}T00:00:00"}
    own = {key: json.loads(value) for key, _, value in (setting.partition("=") for setting in settings)}
    return day | method_changes(name) | own


def describe(runs, first):
    ceiling = fmean(run["ceiling"] for run in runs)
    pairs = zip(runs, first, strict=True)
    mean, half = estimate([100 * (own["welfare"] - other["welfare"]) / ceiling for own, other in pairs])
    difference = "" if runs is first else f"{mean:+.2f}" + (f" ±{half:.2f}" if half is not None else "")
    share = f"{fmean(run['welfare'] for run in runs) / ceiling:.2%} of {ceiling:,.0f}"
    return [share, difference, *(f"{fmean(run[key] for run in runs):,.0f}" for key in ("tasks", *COLUMNS))]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--methods", nargs="+", default=sorted(METHODS, key=lambda name: name != "fusion-plus")
    )
    parser.add_argument("--seeds", type=int, default=5)
    for name in ("--sites", "--demand", "--roads"):
        parser.add_argument(name)
    parser.add_argument("--date", help="a day of the demand file")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    if len({bool(given) for given in (options.sites, options.demand, options.roads, options.date)}) > 1:
        parser.error("--sites, --demand, --roads and --date go together")
    print("method", "welfare", "points", "tasks", *COLUMNS, sep=" | ")
    with ProcessPoolExecutor(options.workers) as pool:
        trials = {
            method: [pool.submit(play, changes_of(method, seed, options)) for seed in range(options.seeds)]
            for method in options.methods
        }
        first = None
        for method, own in trials.items():
            runs = [trial.result() for trial in own]
            first = first or runs
            print(method, *describe(runs, first), sep=" | ", flush=True)


if __name__ == "__main__":
    main()

"""Welfare as a share of the ceiling: `fusion-plus` against `parked`, `fixed` and itself with a part replaced.

    python benchmarks/yardsticks.py presets doubling
    python benchmarks/yardsticks.py hours day --sites FILE --demand FILE --date 2013-12-17

No figure here depends on the clock. Differences are from the first method, paired by seed.
"""

import argparse
import gc
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from statistics import fmean

from fusion_edge.configs import load_scenario
from fusion_edge.configs.load import bundled_names
from fusion_edge.runtime.experiments.compare.methods import method_changes, split_methods
from fusion_edge.runtime.experiments.compare.results import estimate
from fusion_edge.runtime.rounds.simulate import simulate
from fusion_edge.runtime.world.build import build_world
from fusion_edge.runtime.world.files import read_files

files_of = cache(read_files)


def play(case):
    scenario = load_scenario(*case)
    summary = simulate(build_world(scenario, files_of(scenario.data)))
    assert not summary["violations"] and summary["converged"], (case, summary["violations"])
    return {key: summary[key] for key in ("welfare", "ceiling", "contracted_tasks", "doi_s")}


def rows_of(study, options):
    """For each row its name, its scenario, and the changes of each of its trials."""
    seeds = range(options.seeds)
    if study == "presets":
        for name in options.presets.split(",") if options.presets else bundled_names():
            yield name, name, [{"seed": seed} for seed in seeds]
        return
    if study == "doubling":
        for users in (160, 320, 640):
            counts = {"humans.count": users // 2, "machines.count": users // 2}
            yield f"{users} users", "fig2a", [counts | {"seed": seed} for seed in seeds]
        return
    city = {"data.sites": options.sites, "data.demand": options.demand}
    if study == "hours":
        starts = [f"{options.date}T{6 + seed % 8 * 2:02}:00:00" for seed in seeds]
        yield "06:00 to 20:00", "table5", [city | {"seed": s, "demand.start": starts[s]} for s in seeds]
    else:
        day = {"rounds": 24, "demand.scale": "busiest", "demand.start": f"{options.date}T00:00:00"}
        yield "a whole day", "table5", [city | day | {"seed": seed} for seed in seeds]


def describe(runs, first):
    ceiling = fmean(run["ceiling"] for run in runs)
    pairs = list(zip(runs, first, strict=True))
    mean, half = estimate([100 * (own["welfare"] - other["welfare"]) / ceiling for own, other in pairs])
    ahead = sum(own["welfare"] > other["welfare"] for own, other in pairs)
    difference = (
        "" if runs is first else f"{mean:+.2f} ±{half or 0:.2f} points, ahead in {ahead} of {len(runs)}"
    )
    slots = [run["contracted_tasks"] for run in runs]
    figures = f"{fmean(run['welfare'] for run in runs) / ceiling:.2%} of {ceiling:,.0f}"
    doi_s = fmean(run["doi_s"] for run in runs)
    return f"{figures} | {difference} | DoI {doi_s:.1f} s | slots {fmean(slots):.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="+", choices=("presets", "doubling", "hours", "day"))
    parser.add_argument("--methods", default="fusion-plus,parked,fixed", help="as for fusion compare")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--presets", help="some of the bundled scenarios, between commas")
    parser.add_argument("--sites")
    parser.add_argument("--demand")
    parser.add_argument("--date", help="a day of the demand file")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--each", action="store_true", help="also print every run")
    options = parser.parse_args()
    if {"hours", "day"} & set(options.studies) and not (options.sites and options.demand and options.date):
        parser.error("hours and day need --sites, --demand and --date")
    gc.set_threshold(50_000)  # As the command does.
    with ProcessPoolExecutor(options.workers) as pool:
        for row, name, trials in (row for study in options.studies for row in rows_of(study, options)):
            first = None
            for method in split_methods(options.methods):
                runs = list(pool.map(play, [(name, own | method_changes(method)) for own in trials]))
                first = first or runs
                print(row, method, describe(runs, first), sep=" | ", flush=True)
                for run in runs if options.each else ():
                    print("   ", run)


if __name__ == "__main__":
    main()

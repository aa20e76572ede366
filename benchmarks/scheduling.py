"""Efficiency and signalling of both schedulers on the paper's presets, in memory."""

import argparse
import sys
from pathlib import Path
from statistics import fmean

from fusion_edge.configs import load_scenario
from fusion_edge.runtime.rounds.simulate import simulate
from fusion_edge.runtime.world.build import build_world

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.runs import round_trips

CHAINS = {
    "`fusion`": {},
    "`fusion`, without `market.look_ahead`": {"market.look_ahead": False},
    "`fusion-plus`": {"method": "fusion-plus"},
}


def row(label: str, name: str, changes: dict[str, object], seeds: int) -> str:
    cells = []
    for method in ("fusion", "fusion-plus"):
        runs = [
            simulate(build_world(load_scenario(name, changes | {"method": method, "seed": s})))
            for s in range(seeds)
        ]
        efficiency = [run["online_efficiency"] for run in runs]
        effort = [run["stages"]["scheduling"]["interactions"] / run["tasks"] for run in runs]
        humans = fmean(run["classes"]["human"]["offloaded_share"] for run in runs)
        cells += [
            f"{fmean(efficiency):.3f} ({min(efficiency):.3f})",
            f"{fmean(effort):.1f} ({max(effort):.1f})",
            f"{humans:.0%}",
        ]
    return f"| {label} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="for s1 to s6")
    parser.add_argument("--city-seeds", type=int, default=3, help="for table5")
    parser.add_argument("--sites", type=Path)
    parser.add_argument("--demand", type=Path)
    arguments = parser.parse_args()

    print("Means, with the worst seed in brackets.")
    columns = ("efficiency", "interactions a user", "humans offloaded")
    print("| Scenario |", " | ".join(f"{m}: {c}" for m in ("fusion", "fusion-plus") for c in columns), "|")
    print("|---" + "|--:" * 6 + "|")
    for name in ("s1", "s2", "s3", "s4", "s5", "s6"):
        print(row(name, name, {}, arguments.seeds), flush=True)
    print(row("table5", "table5", {}, arguments.city_seeds), flush=True)
    files = {"data.sites": arguments.sites, "data.demand": arguments.demand}
    if given := {key: path for key, path in files.items() if path}:
        print(row("table5, real data", "table5", given, arguments.city_seeds))

    print("\nSequential round trips in a round of the quickstart.")
    print("| Method | Its three rounds | Mean over the seeds | Most | Of which auction | and scheduling |")
    print("|---" + "|--:" * 5 + "|")
    for label, changes in CHAINS.items():
        own, seeds = (
            round_trips(changes),
            [round_trips(changes | {"seed": s}) for s in range(arguments.seeds)],
        )
        rounds = [steps for run in seeds for steps in run]
        totals = [sum(steps.values()) for steps in rounds]
        cells = [
            fmean(totals),
            max(totals),
            *(fmean(steps[n] for steps in rounds) for n in ("clear", "pass")),
        ]
        first = ", ".join(f"{sum(steps.values()):.0f}" for steps in own)
        print(f"| {label} | {first} | {' | '.join(f'{cell:.0f}' for cell in cells)} |", flush=True)


if __name__ == "__main__":
    main()

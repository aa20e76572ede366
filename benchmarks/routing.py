"""Plan routes on OPTW files, beside the paper's printed rule and PyVRP given the same time.

    python benchmarks/routing.py FILE... [--json]

Seconds leave out reading and compiling. Gaps are shown where a `best_known.csv` lies beside the file.
"""

import argparse
import csv
import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean

from fusion_edge.actors.routing.colony import Colony, PrintedColony
from fusion_edge.configs.errors import InputError
from optw import Instance, read_instance
from rich.console import Console
from rich.table import Table
from rich.text import Text

Clock = Callable[[], float]


@dataclass(frozen=True)
class Row:
    name: str
    best_known: float | None
    seconds: float
    scores: dict[str, float]


def timed_plan(
    router: Colony | PrintedColony, instance: Instance, seed: int, clock: Clock
) -> tuple[list[int], float]:
    started = clock()
    route = router.plan(instance.problem, seed)
    return route, clock() - started


def printed_route(instance: Instance, seed: int, seconds: float, clock: Clock) -> list[int]:
    """The printed rule's route after as many iterations as a trial run says will fill `seconds`."""
    trial = PrintedColony(floor_s=instance.ticks)
    _, trial_s = timed_plan(trial, instance, seed, clock)
    iterations = max(1, round(trial.iterations * seconds / max(trial_s, 1e-4)))
    return replace(trial, iterations=iterations).plan(instance.problem, seed)


def pyvrp_route(instance: Instance, seed: int, seconds: float, clock: Clock) -> list[int]:
    from optw_pyvrp import Settings, build

    solve = build(instance, Settings())
    deadline = clock() + seconds
    return solve(lambda: clock() >= deadline, seed % 2**32)


def best_known(path: Path) -> float | None:
    table = path.with_name("best_known.csv")
    if not table.exists():
        return None
    try:
        with table.open(newline="", encoding="utf-8") as file:
            scores = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{table}: expected columns `instance` and `best_known` ({error})") from error
    return scores.get(path.stem)


def compare(instance: Instance, seed: int, clock: Clock) -> Row:
    route, seconds = timed_plan(Colony(), instance, seed, clock)
    routes = {"colony": route, "printed": printed_route(instance, seed, seconds, clock)}
    if find_spec("pyvrp"):
        routes["PyVRP"] = pyvrp_route(instance, seed, seconds, clock)
    scores = {solver: instance.score(route) for solver, route in routes.items()}
    return Row(instance.path.stem, best_known(instance.path), seconds, scores)


def print_table(rows: list[Row]) -> None:
    solvers, known = list(rows[0].scores), [row for row in rows if row.best_known]
    table = Table("file", "seconds", "best known", *solvers)
    for column in table.columns[1:]:
        column.justify = "right"
    for row in rows:
        scores = (f"{score:g}" for score in row.scores.values())
        table.add_row(
            Text(row.name), f"{row.seconds:.3f}", f"{row.best_known:g}" if row.best_known else "", *scores
        )
    table.add_section()
    means = (f"{fmean(row.scores[solver] for row in rows):.1f}" for solver in solvers)
    table.add_row("mean", f"{fmean(row.seconds for row in rows):.3f}", "", *means)
    table.add_row("slowest", f"{max(row.seconds for row in rows):.3f}")
    if known:
        gaps = [[1 - row.scores[solver] / row.best_known for row in known] for solver in solvers]
        table.add_row("mean gap", "", "", *(f"{fmean(column):.2%}" for column in gaps))
        table.add_row("worst gap", "", "", *(f"{max(column):.2%}" for column in gaps))
        table.add_row(
            "reached", "", str(len(known)), *(str(sum(gap <= 0 for gap in column)) for column in gaps)
        )
    Console().print(table)


def run(arguments: argparse.Namespace) -> None:
    instances = [read_instance(Path(file), arguments.decimals) for file in arguments.files]
    clock = time.process_time if arguments.cpu_time else time.perf_counter
    Colony().warm_up()
    import_module("fusion_edge.actors.routing.ants")
    if arguments.json:
        for file, instance in zip(arguments.files, instances, strict=True):
            route, seconds = timed_plan(Colony(), instance, arguments.seed, clock)
            ids = [instance.ids[place] for place in route]
            print(
                json.dumps({"file": file, "route": ids, "score": instance.score(route), "seconds": seconds})
            )
        return
    PrintedColony().warm_up()
    if not find_spec("pyvrp"):
        print("PyVRP is left out; `pip install '.[bench]'` adds it.", file=sys.stderr)
    print_table([compare(instance, arguments.seed, clock) for instance in instances])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument("--json", action="store_true", help="one line a file, for the router `colony` alone")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cpu-time", action="store_true", help="count CPU seconds, for a busy machine")
    parser.add_argument(
        "--decimals", type=int, choices=range(7), help="kept in distances (default: 2 for pr* files, else 1)"
    )
    try:
        run(parser.parse_args())
    except InputError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()

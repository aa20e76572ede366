"""Large runs in regions on Ray and MQTT: a second worker, the root's share, and a hundred times `table5`.

A worker is a core. `nodes` gives each its own Ray node and broker on the test bed, which needs root.
"""

import argparse
import json
import os
import shlex
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from scale import Usage, measure, times_table5

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

TURNS = 3


def flags(times: int) -> list[str]:
    return ["run", "table5", *(f"--set={key}={value}" for key, value in times_table5(times).items())]


def show(what: str, runs: list[Usage]) -> float:
    seconds, share = median(own.seconds for own in runs), median(own.own_cpu_s / own.cpu_s for own in runs)
    each, cpu_s = ", ".join(f"{own.seconds:.1f}" for own in runs), median(own.cpu_s for own in runs)
    memory_mb, store_mb = max(max(own.memory_mb) for own in runs), sum(runs[0].files_mb.values())
    root_mb, welfare = max(own.own_memory_mb for own in runs), median(own.summary["welfare"] for own in runs)
    print(
        f"{what}: {seconds:.1f} s ({each}), {cpu_s:.0f} CPU-s of which the root has {share:.1%}, "
        f"{memory_mb:,.0f} MB of memory ({root_mb:,.0f} in the root), {store_mb:,.0f} MB on disk, "
        f"welfare {welfare:,.0f}",
        flush=True,
    )
    return seconds


def workers() -> None:
    cores = sorted(os.sched_getaffinity(0))[:2]
    cases = {
        "2 regions, 1 core": (2, cores[:1]),
        "2 regions, 2 cores": (2, cores),
        "whole, 2 cores": (1, cores),
    }
    runs: dict[str, list[Usage]] = {name: [] for name in cases}
    for _ in range(TURNS):
        for name, (regions, own) in cases.items():
            runs[name].append(measure(*flags(10), f"--regions={regions}", cores=own, sample_s=2))
    one, two, whole = (show(f"Ten times table5, {name}", own) for name, own in runs.items())
    print(f"Two workers are {one / two:.2f} times as fast as one, and {whole / two:.2f} times a whole run")


def nodes() -> None:
    from support.two_nodes import two_nodes

    first, second = sorted(os.sched_getaffinity(0))[:2]
    times_s: dict[int, list[float]] = {1: [], 2: []}
    for cores in [{"head": first}, {"head": first, "depot": second}] * TURNS:
        with tempfile.TemporaryDirectory() as folder, two_nodes(Path(folder), cores) as bed:
            where = [
                "--regions=2",
                "--ray-address=head.lan:6379",
                *(f"--broker=mqtt://{n}.lan" for n in cores),
            ]
            run = f"taskset -c {first} fusion"
            bed["head"].run(
                f"{run} run {shlex.join(where)} --rounds 1"
            )  # Each node compiles the router once.
            began = time.perf_counter()
            bed["head"].run(f"{run} {shlex.join([*flags(10), *where])} --json >summary")
            times_s[len(cores)].append(time.perf_counter() - began)
            messages = json.loads((bed["head"].home / "summary").read_text())["messages"]
            print(
                f"Ten times table5 on {len(cores)} of the bed's nodes: "
                f"{times_s[len(cores)][-1]:.1f} s, {messages:,} messages",
                flush=True,
            )
    print(f"Two nodes are {median(times_s[1]) / median(times_s[2]):.2f} times as fast as one")


def hundred_times() -> None:
    before = [measure(*flags(1)) for _ in range(2)]
    large = measure(*flags(100), sample_s=5)
    once_s = show("table5", before + [measure(*flags(1)) for _ in range(2)])
    print(f"That is {show('A hundred times table5', [large]) / once_s:.0f} times as long")
    print(f"It sent {large.summary['messages']:,} messages in {large.summary['regions']} regions")


CASES: dict[str, Callable[[], None]] = {case.__name__: case for case in (workers, nodes, hundred_times)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=["workers"])
    for name in parser.parse_args().only:
        CASES[name]()


if __name__ == "__main__":
    main()

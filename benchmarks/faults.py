"""Runs many seeded scenarios on a faulty network, and reports every seed that breaks an invariant."""

import argparse
import gc
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.faults import faulty_city, faulty_run


def attempt(seed: int, city: bool) -> tuple[Counter[str], str | None]:
    try:
        summary, _, monitor = faulty_city(seed) if city else faulty_run(seed)
    except Exception as error:
        return Counter(), f"seed {seed}: {type(error).__name__}: {error}"
    counts = {
        "messages": summary["messages"],
        "moves checked against the potential": monitor.moves,
        "retries": summary["overhead"]["retries"],
        "runs that lost a host": bool(summary["events"]),
        "runs with a refund": summary["refunded"] > 0,
        "failed tasks": summary["failed"],
    }
    if city:
        counts |= {"flights": summary["flights"], "handovers": summary["handovers"]}
    return Counter(counts), None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100_000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--city", action="store_true", help="in small worlds with time")
    arguments = parser.parse_args()

    began, totals, broken = time.perf_counter(), Counter[str](), 0
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    play = partial(attempt, city=arguments.city)
    play(seeds[0])  # The workers then start with everything loaded, and never search it for garbage.
    gc.freeze()
    gc.set_threshold(50_000)  # As the command does.
    with ProcessPoolExecutor(arguments.workers) as pool:
        for counts, failure in pool.map(play, seeds, chunksize=10):
            totals.update(counts)
            if failure:
                broken += 1
                print(failure, flush=True)
    print(f"{broken} of {arguments.runs:,} runs broke an invariant, in {time.perf_counter() - began:.0f} s")
    for name, count in totals.items():
        print(f"{count:>12,}  {name}")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())

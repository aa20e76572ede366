"""Explores every order of events in small cases of scheduling, with any one actor lost at any point."""

import argparse
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.explorer.cases import churn, crossing, crowded, drawn, herd
from support.explorer.search import Broken, explore


def studies(seeds: int) -> dict[str, list]:
    """For each name, pairs of a case and whether actors may be lost."""
    both = ("pg-brd", "priced")
    found = {f"crowded, {scheduler}": [(crowded(scheduler), True)] for scheduler in both}
    found["herd"] = [(herd(scheduler), True) for scheduler in both]
    found["crossing, priced"] = [(crossing(), True)]
    found["a user goes and comes"] = [(churn(scheduler, "go 2", "come 2"), True) for scheduler in both]
    found["a provider closes and opens"] = [(churn(each, "a closes", "a opens"), True) for each in both]
    for scheduler in both:
        for providers, losses in ((2, True), (3, False)):
            cases = [(drawn(scheduler, seed, providers), losses) for seed in range(seeds)]
            found[f"drawn, {scheduler}, {providers} providers"] = cases
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2, help="for each kind of drawn case")
    seeds = parser.parse_args().seeds
    print("| Case | Cases | Users | Providers | Losses | States | Transitions | Time |")
    print("|---|--:|--:|--:|---|--:|--:|--:|")
    for name, cases in studies(seeds).items():
        began = time.perf_counter()
        try:
            found = [explore(case, losses) for case, losses in cases]
        except Broken as error:
            print(f"{name}: {error}")
            return 1
        (case, losses), took_s = cases[0], time.perf_counter() - began
        sizes = f"{len(cases)} | {len(case.people)} | {len(case.slots)} | {'yes' if losses else 'no'}"
        counts = f"{sum(each.states for each in found):,} | {sum(each.steps for each in found):,}"
        print(f"| {name} | {sizes} | {counts} | {took_s:.0f} s |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())

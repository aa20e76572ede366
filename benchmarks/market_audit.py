"""Audit auctions over the sizes of the paper's Figure 2: 8 to 16 ESs, with 5 and with 7 AgPs.

python benchmarks/market_audit.py [--markets 200] [--grid 8] [METHOD...]
"""

import argparse
import json
from itertools import cycle, product
from statistics import fmean

from fusion_edge.configs import load_scenario
from fusion_edge.runtime.experiments.audit.findings import add_up, examine
from fusion_edge.runtime.experiments.audit.market import Market
from fusion_edge.runtime.world.build import build_world

SIZES = list(product(("fig2a", "fig2b"), range(8, 17, 2)))


def measure(method: str, markets: int, grid: int) -> dict[str, object]:
    findings, messages = [], []
    for seed, (name, servers) in zip(range(markets), cycle(SIZES)):
        market = Market(
            build_world(load_scenario(name, {"method": method, "seed": seed, "es.count": servers}))
        )
        findings.append(examine(market, grid))
        messages.append(market.outcome.messages)
    figures = {"method": method, "grid": grid, **add_up(findings), "messages": fmean(messages)}
    # A lie can shave up to one step off a searched price. That alone never comes to a whole cent.
    for side in ("es", "agp") if grid else ():
        gains = [gain for finding in findings for gain in getattr(finding, f"{side}_gains")]
        figures[f"{side}_gainers_of_a_cent"] = fmean(gain >= 1 for gain in gains)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["fusion", "fusion-plus"], metavar="METHOD")
    parser.add_argument("--markets", type=int, default=200)
    parser.add_argument("--grid", type=int, default=8, help="false prices that each party tries")
    options = parser.parse_args()
    for method in options.methods:
        print(json.dumps(measure(method, options.markets, options.grid)), flush=True)


if __name__ == "__main__":
    main()

"""Time a round's market in memory, through the hosts: forecasts, bids, matching, pricing and signing.

python benchmarks/market.py [SCENARIO] [--method M] [--seed S] [--times 10] [--json]
"""

import argparse
import json
import math
import time
from contextlib import closing

from fusion_edge.configs import load_scenario
from fusion_edge.runtime.engines.memory.engine import memory_engine
from fusion_edge.runtime.rounds.run import Run
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.world.build import build_world


def enlarged(name, times, changes):
    """The scenario with `times` as many of everyone, at the same density."""
    base = load_scenario(name, changes)
    counts = {
        f"{kind}.count": getattr(base, kind).count * times
        for kind in ("es", "vehicles", "humans", "machines")
    }
    sides = {f"area.{side}": getattr(base.area, side) * math.sqrt(times) for side in ("width_m", "height_m")}
    return load_scenario(name, changes | counts | sides)


def time_market(world, engine):
    """Play the first round up to the end of its market. The CPU time is this process's alone."""
    marks = []
    with closing(Store.create(None)) as store, Run(world, engine, store) as run:
        for step in ("bid", "arrive"):
            while run.next_step != step:
                run.step()
            marks.append((time.perf_counter(), time.process_time()))
        messages, plans = store.db.execute(
            "SELECT count(*), total(kind = 'plan_request') FROM messages"
        ).fetchone()
    wall_s, cpu_s = (end - start for start, end in zip(*marks, strict=True))
    return {"seconds": wall_s, "cpu_seconds": cpu_s, "messages": messages, "plans": int(plans)}


def print_rows(rows, as_json):
    if as_json:
        print(*map(json.dumps, rows), sep="\n")
        return
    from fusion_edge.runtime.watch.console import print_table

    cells = [[f"{cell:,.2f}" if isinstance(cell, float) else cell for cell in row.values()] for row in rows]
    print_table(list(rows[0]), cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="table5")
    parser.add_argument("--method", default="fusion")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--times", type=int, default=1, help="also time a market this many times as large")
    parser.add_argument("--json", action="store_true", help="print one JSON line for each size")
    options = parser.parse_args()
    rows = []
    for times in dict.fromkeys((1, options.times)):
        world = build_world(
            enlarged(options.scenario, times, {"method": options.method, "seed": options.seed})
        )
        row = {
            "method": options.method,
            "es": len(world.servers),
            **time_market(world, memory_engine(world, "auto")),
        }
        rows.append(row | {"cpu_ratio": row["cpu_seconds"] / (rows or [row])[0]["cpu_seconds"]})
    print_rows(rows, options.json)


if __name__ == "__main__":
    main()

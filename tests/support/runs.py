"""Small runs for tests: in memory with the store left open, and through the real command."""

import json
import subprocess
import sys
from pathlib import Path

from fusion_edge.configs import load_scenario
from fusion_edge.runtime.engines.memory.engine import memory_engine
from fusion_edge.runtime.rounds.run import Run
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.store.summary import summarise
from fusion_edge.runtime.world.build import build_world

FUSION = str(Path(sys.executable).with_name("fusion"))


def play_in_memory(changes=None, name="quickstart", placement="auto", prepare=None, meddle=None):
    """Returns the summary and the store. `prepare(world, engine)` may tamper before the first round.

    `meddle(run)` is called in each round just before the users move.
    """
    world = build_world(load_scenario(name, {"rounds": 1, **(changes or {})}))
    engine, store = memory_engine(world, placement), Store.create(None)
    if prepare:
        prepare(world, engine)
    with Run(world, engine, store) as run:
        while run.next_step:
            if meddle and run.next_step == "pass":
                meddle(run)
            run.step()
    return summarise(store, None), store


def round_trips(changes):
    """For each round of the quickstart, how many sequential round trips each step takes.

    The delay is so long that nothing else takes any time to speak of.
    """
    _, store = play_in_memory({"rounds": 3, "network.delay_ms": 5000, **changes})
    query = "SELECT name, total(end_s - start_s) / 10 FROM steps WHERE round = ? GROUP BY name"
    return [dict(rows(store.db, query, number)) for number in (1, 2, 3)]


def rows(db, query, *values):
    return [tuple(row) for row in db.execute(query, values)]


def fusion(*arguments, timeout=240, **options):
    command = [FUSION, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)


def fusion_json(*arguments, **options):
    done = fusion(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)

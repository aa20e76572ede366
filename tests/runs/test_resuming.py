"""In memory, a run that was broken off and resumed is the run that was never broken off."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from fusion_edge.actors.es import EdgeServer
from fusion_edge.configs import load_scenario
from fusion_edge.runtime import run
from fusion_edge.runtime.engines.memory.engine import memory_engine
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.rounds.run import Run
from fusion_edge.runtime.runner import resume_run
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.store.summary import summarise
from fusion_edge.runtime.world.build import build_world
from fusion_edge.runtime.world.entities import positions
from fusion_edge.runtime.world.radio.links import Links
from support.faults import faulty_scenario
from support.runs import fusion, fusion_json, rows
from support.soaks import seeds


def tables(db):
    return sorted(line for line in db.iterdump() if not line.startswith('INSERT INTO "run"'))


def play(scenario, a_round_at_a_time, change=lambda world: None):
    """Each new start has a new world, engine and run, and only the store in common with the last."""
    store = Store.create(None)
    while store.finished_rounds() < scenario.rounds:
        change(world := build_world(scenario))
        with Run(world, memory_engine(world, "auto"), store) as own:
            own.play_round() if a_round_at_a_time else own.play()
        assert own.last_round.violations == []
    return store


@pytest.mark.parametrize("name", ["quickstart", "fig2a"])
@pytest.mark.parametrize(
    "moment", ["round 1 of 3: scheduling", "round 2 of 3: market", "round 3 of 3: scheduling"]
)
def test_a_run_that_is_broken_off_and_resumed_equals_an_unbroken_one(tmp_path, name, moment):
    def break_off(text):
        if text == moment:
            raise KeyboardInterrupt

    scenario = load_scenario(name, {"rounds": 3})
    unbroken = run(scenario, engine="local", out=tmp_path / "a")
    with pytest.raises(KeyboardInterrupt):
        run(scenario, engine="local", out=tmp_path / "b", progress=break_off)
    assert resume_run(tmp_path / "b", EngineOptions, print) | {"out": None} == unbroken | {"out": None}
    with (
        closing(sqlite3.connect(tmp_path / "a" / "run.db")) as a,
        closing(sqlite3.connect(tmp_path / "b" / "run.db")) as b,
    ):
        assert tables(a) == tables(b)


@pytest.mark.parametrize("seed", seeds(40, quick=10))
def test_that_holds_with_faults_that_last_beyond_their_round(seed):
    scenario = load_scenario("quickstart", faulty_scenario(seed) | {"rounds": 4})
    unbroken, resumed = play(scenario, False), play(scenario, True)
    assert summarise(resumed, None) == summarise(unbroken, None)
    assert tables(resumed.db) == tables(unbroken.db)


def test_so_it_is_with_path_loss_generated_streets_a_shared_depot_and_no_bodies():
    changes = {"radio.model": "path-loss", "area.roads": "streets", "vehicles.depots": 1}
    scenario = load_scenario("quickstart", changes | {"store.message_bodies": False, "method": "fusion-plus"})
    assert tables(play(scenario, True).db) == tables(play(scenario, False).db)


class Drifting:
    """All users stand on one spot, which moves a metre east in each round."""

    def __init__(self, start_m):
        self.start_m = start_m

    def advance(self, homes, rng):
        self.steps += 1
        return np.tile(self.start_m + np.array([self.steps, 0]), (len(homes), 1))

    def save(self):
        return self.steps

    def restore(self, state):
        self.steps = state or 0


class NearestOnly:
    def __init__(self, servers):
        self.servers = servers

    def links(self, users_m, send_w, rng, wanted):
        nearest = (np.linalg.norm(positions(self.servers) - user_m, axis=1).argmin() for user_m in users_m)
        return [Links({self.servers[row].id: 15.0}, {}) for row in nearest]


def test_a_world_with_another_movement_and_radio_plays_and_resumes_where_it_was():
    def change(world):
        world.movement, world.radio = Drifting(np.array([100.0, 100.0])), NearestOnly(world.servers)

    scenario = load_scenario("quickstart", {"rounds": 3})
    unbroken, resumed = play(scenario, False, change), play(scenario, True, change)
    assert rows(resumed.db, "SELECT DISTINCT round, x_m FROM users") == [(1, 101), (2, 102), (3, 103)]
    assert rows(resumed.db, "SELECT count(DISTINCT site), min(snr), max(snr) FROM links") == [(1, 15, 15)]
    assert tables(resumed.db) == tables(unbroken.db)


def test_an_actor_goes_on_from_what_it_saved_and_not_from_what_the_world_says(monkeypatch):
    """Here an ES counts one task too many. After resuming it must still remember that."""
    on_step = EdgeServer.on_step

    def miscounting(es, step, brief):
        wrong = brief.model_copy(update={"tasks": brief.tasks + 50}) if step == "arrive" else brief
        return on_step(es, step, wrong)

    scenario, query = (
        load_scenario("quickstart", {"rounds": 3}),
        "SELECT * FROM forecasts WHERE round = 3 ORDER BY es",
    )
    honest = rows(play(scenario, False).db, query)
    monkeypatch.setattr(EdgeServer, "on_step", miscounting)
    assert rows(play(scenario, True).db, query) == rows(play(scenario, False).db, query) != honest


def test_resuming_notices_a_changed_plug_in_and_goes_on_once_it_is_back(tmp_path):
    code = "import os\nclass Guess:\n    def forecast(self, history, time):\n"
    code += "        return [9] if time.hour == 17 or os.path.exists('mended') else []\n"
    (tmp_path / "mine.py").write_text(code)
    first = fusion(
        "run", "--engine", "local", "--set", "forecast.forecaster=mine:Guess", "--out", "r", cwd=tmp_path
    )
    assert (first.returncode, "round 2" in first.stderr) == (1, True)
    (tmp_path / "mended").touch()
    (tmp_path / "mine.py").write_text(code.replace("[9]", "[12]"))
    refused = fusion("run", "--resume", "r", cwd=tmp_path)
    assert (refused.returncode, "plug-in mine:Guess has changed" in refused.stderr) == (2, True)
    (tmp_path / "mine.py").write_text(code)
    assert fusion_json("run", "--resume", "r", cwd=tmp_path)["rounds"] == 3

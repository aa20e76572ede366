"""In memory, a run with time that was broken off and resumed is the run that never was."""

import sqlite3
from contextlib import closing

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime.engines.memory.engine import memory_engine
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.rounds.run import Run
from fusion_edge.runtime.runner import resume_run, start_run
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.world.build import build_world
from fusion_edge.runtime.world.timed.world import TimedWorld
from support.faults import faulty_city_scenario
from support.runs import rows
from support.timed import EXAMPLES, SMALL

CHANGES = SMALL | {
    "rounds": 3,
    "time.timeslots": 4,
    "es.slots": 1,
    "uavs.charge_w": 60,
    "users.stay_s": 1e4,
    "users.speed_mps": 0.1,
}


def tables(db):
    return sorted(line for line in db.iterdump() if not line.startswith('INSERT INTO "run"'))


def play(scenario, a_round_at_a_time):
    """Each new start has a new world, engine and run, and only the store in common with the last."""
    store = Store.create(None)
    while store.finished_rounds() < scenario.rounds:
        world = build_world(scenario)
        with Run(world, memory_engine(world, "auto"), store) as run:
            run.play_round() if a_round_at_a_time else run.play()
        assert run.last_round.violations == []
    return store.db


@pytest.mark.parametrize(
    ("method", "mobility"),
    [
        ("fusion-plus", "streets"),
        ("fusion", "random-waypoint"),
        ("parked", "drift:Drift"),
        ("fixed", "standing"),
    ],
)
def test_positions_charge_users_and_messages_are_the_same(method, mobility):
    changes = {"method": method, "users.mobility": mobility, "data.plugins": str(EXAMPLES)}
    scenario = load_scenario("city", CHANGES | changes)
    resumed = play(scenario, True)
    assert tables(resumed) == tables(play(scenario, False))
    assert rows(resumed, "SELECT * FROM batteries WHERE start_j < 360000")
    assert rows(resumed, "SELECT user FROM users GROUP BY user HAVING count(DISTINCT round) > 1")


@pytest.mark.parametrize("seed", range(2))
def test_that_holds_with_faults(seed):
    scenario = load_scenario("city", faulty_city_scenario(seed) | {"rounds": 3})
    assert tables(play(scenario, True)) == tables(play(scenario, False))


def test_and_after_a_break_in_the_middle_of_a_round(tmp_path, monkeypatch):
    scenario, next_timeslot = load_scenario("city", CHANGES), TimedWorld.next_timeslot

    def breaking_off(world):
        if (world.round, world.timeslot) == (2, 2):
            raise KeyboardInterrupt
        return next_timeslot(world)

    unbroken = start_run(scenario, EngineOptions("local"), tmp_path / "a", print)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(TimedWorld, "next_timeslot", breaking_off)
        start_run(scenario, EngineOptions("local"), tmp_path / "b", print)
    assert resume_run(tmp_path / "b", EngineOptions, print) | {"out": None} == unbroken | {"out": None}
    with (
        closing(sqlite3.connect(tmp_path / "a" / "run.db")) as a,
        closing(sqlite3.connect(tmp_path / "b" / "run.db")) as b,
    ):
        assert tables(a) == tables(b)

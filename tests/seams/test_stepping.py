"""A run is an object that its caller steps, and it tells its observers what happens."""

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime.engines.memory.engine import memory_engine
from fusion_edge.runtime.rounds.events import Committing, Ended, Ending, RoundEnded, StageBegan
from fusion_edge.runtime.rounds.run import Run
from fusion_edge.runtime.rounds.simulate import simulate
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.store.summary import summarise
from fusion_edge.runtime.world.build import build_world
from support.runs import rows


def new_run(observers=(), **changes):
    world, store = build_world(load_scenario("quickstart", {"rounds": 2, **changes})), Store.create(None)
    return Run(world, memory_engine(world, "auto"), store, observers), store


def test_each_step_plays_the_step_that_was_announced_and_no_more():
    run, store = new_run()
    announced = []
    with run:
        while run.next_step:
            announced.append((run.next_step,))
            run.step()
            assert rows(store.db, "SELECT name FROM steps ORDER BY rowid") == announced
    assert announced[:6] == [("open",), ("bid",), ("clear",), ("sign",), ("arrive",), ("pass",)]
    assert announced.count(("report",)) == 2 == store.finished_rounds()


def test_two_runs_stepped_in_turns_each_come_to_what_they_do_alone():
    (first, first_store), (second, second_store) = new_run(), new_run(method="fusion-plus")
    with first, second:
        while first.next_step or second.next_step:
            first.step()
            second.step()
    assert summarise(first_store, None) == simulate(first.world)
    assert summarise(second_store, None) == simulate(second.world)


def test_a_round_at_a_time_gives_each_rounds_checked_figures():
    run, store = new_run()
    with run:
        first, second, none = run.play_round(), run.play_round(), run.play_round()
    assert (first.round, second.round, none, run.next_step) == (1, 2, None, None)
    assert first.figures["welfare"] + second.figures["welfare"] == summarise(store, None)["welfare"]


def test_a_run_that_is_left_in_mid_round_counts_only_its_finished_rounds():
    run, store = new_run()
    with run:
        welfare = run.play_round().figures["welfare"]
        run.step()
        run.step()
    assert (summarise(store, None)["rounds"], summarise(store, None)["welfare"]) == (1, welfare)


def test_observers_hear_of_stages_rounds_and_the_end_and_change_nothing():
    events = []
    run, store = new_run([events.append], rounds=1)
    with run:
        run.play()
    assert [event for event in events if not isinstance(event, Committing | RoundEnded)] == [
        StageBegan(1, "market"),
        StageBegan(1, "scheduling"),
        Ending(),
        Ended(broke_off=False),
    ]
    assert events[-3] is run.last_round
    assert summarise(store, None) == simulate(run.world)


def test_observers_hear_when_a_run_breaks_off():
    events = []
    run, _ = new_run([events.append])
    with pytest.raises(KeyboardInterrupt), run:
        run.step()
        raise KeyboardInterrupt
    assert (events[-1], run.next_step) == (Ended(broke_off=True), None)

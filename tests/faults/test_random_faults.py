"""Seeded runs on a bad network keep every invariant, and fail when a safeguard is taken out."""

import pytest
from fusion_edge.actors.scheduling.news import News
from fusion_edge.actors.scheduling.provider import Provider
from fusion_edge.configs import RunError
from fusion_edge.edge.delivery.channel import Channel
from support.faults import faulty_city, faulty_run
from support.soaks import seeds

CITY_SEEDS = 70


@pytest.mark.parametrize("seed", seeds(300, quick=40))
def test_no_invariant_breaks(seed):
    summary, _, monitor = faulty_run(seed)
    assert summary["max_regret"] <= monitor.scenario.scheduling.epsilon or summary["method"] == "no-pg"


@pytest.mark.parametrize("seed", range(3))
def test_a_seed_replays_exactly(seed):
    first, second = (list(faulty_run(seed)[1].db.iterdump()) for _ in range(2))
    assert first == second


@pytest.mark.parametrize("seed", seeds(CITY_SEEDS, quick=10))
def test_no_invariant_breaks_in_a_world_with_time(seed):
    summary, _, monitor = faulty_city(seed)
    assert summary["max_regret"] <= monitor.scenario.scheduling.epsilon or summary["method"] == "no-pg"


@pytest.mark.slow
def test_there_hosts_are_lost_in_the_first_timeslot_in_the_last_and_in_between():
    moments = set()
    for seed in range(CITY_SEEDS):
        summary, store, _ = faulty_city(seed)
        names = {1: "first", summary["timeslots"]: "last"}
        moments.update(
            names.get(own, "between") for (own,) in store.db.execute("SELECT timeslot FROM absent")
        )
        if len(moments) == 3:
            break
    assert moments == {"first", "between", "last"}


def test_there_too_the_monitor_sees_a_move_that_lowers_the_potential(monkeypatch):
    monkeypatch.setattr(Provider, "_admits", lambda self, request, terms: terms.ask is not None)
    with pytest.raises(RunError, match="lowered the potential"):
        for seed in range(40):
            faulty_city(seed)


def many_runs():
    for seed in range(300):
        faulty_run(seed)


def test_without_the_guard_on_load_a_move_lowers_the_potential(monkeypatch):
    monkeypatch.setattr(Provider, "_admits", lambda self, request, terms: terms.ask is not None)
    with pytest.raises(RunError, match="lowered the potential"):
        many_runs()


def test_without_the_guard_on_slots_a_provider_is_overfilled(monkeypatch):
    admits = Provider._admits
    monkeypatch.setattr(Provider, "_admits", lambda *given: given[2].ask is None or admits(*given))
    with pytest.raises(RunError, match="over its slots"):
        many_runs()


def test_without_updates_the_end_is_no_equilibrium(monkeypatch):
    monkeypatch.setattr(News, "_behind", lambda self: ())
    with pytest.raises(AssertionError, match="could still gain"):
        many_runs()


def test_without_deduplication_a_run_breaks(monkeypatch):
    on_batch = Channel.on_batch

    def let_repeats_through(channel, seq, batch):
        due = on_batch(channel, seq, batch)
        return [item for item in batch if item.type == "letter"] if due is None else due

    monkeypatch.setattr(Channel, "on_batch", let_repeats_through)
    with pytest.raises((AssertionError, RunError)):
        many_runs()

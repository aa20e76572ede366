"""Small cases keep every guarantee in every order of events, and break one when a safeguard is taken out."""

import pytest
from fusion_edge.actors.scheduling.news import News
from fusion_edge.actors.scheduling.provider import Provider
from fusion_edge.actors.scheduling.user import User
from support.explorer.cases import Case, Person, churn, crossing, crowded, herd
from support.explorer.search import Broken, explore

SCHEDULERS = ["pg-brd", "priced"]
A_MOVE = {"inquiry", "hold", "join", "release", "update"}


@pytest.mark.slow
@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_three_users_in_two_groups_with_any_actor_lost_at_any_point(scheduler):
    found = explore(crowded(scheduler))
    assert found.kinds >= A_MOVE | {"lost"}
    assert ("displaced" in found.kinds) == (scheduler == "priced")


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_of_two_users_who_would_both_leave_only_one_does(scheduler):
    assert explore(herd(scheduler), losses=False).kinds >= A_MOVE


@pytest.mark.parametrize("scheduler", SCHEDULERS)
@pytest.mark.parametrize("events", [("go 2", "come 2"), ("go 1",), ("a closes", "a opens"), ("b closes",)])
def test_users_come_and_go_and_providers_close_and_open_during_a_move(scheduler, events):
    assert explore(churn(scheduler, *events), losses=False).kinds >= {"hold", "join"}


def test_users_who_cross_do_not_block_each_other():
    assert explore(crossing(), losses=False).kinds >= A_MOVE | {"displaced"}


@pytest.mark.parametrize(("waits", "finding"), [(False, "livelock"), (True, "deadlock")])
def test_it_finds_what_happens_unless_only_a_lower_number_waits(monkeypatch, waits, finding):
    monkeypatch.setattr(Provider, "_may_wait", lambda provider, user: waits)
    with pytest.raises(Broken, match=finding):
        explore(crossing(), losses=False)


def test_it_finds_a_move_that_lowers_the_potential_without_holds(monkeypatch):
    monkeypatch.setattr(User, "set_off", lambda user, target, on_fresh_news: user._go(target))
    with pytest.raises(Broken, match="does not raise the potential"):
        explore(herd("pg-brd"), losses=False)


def test_it_finds_an_early_end_without_updates(monkeypatch):
    monkeypatch.setattr(News, "_behind", lambda news: ())
    with pytest.raises(Broken, match="no equilibrium"):
        explore(crowded("pg-brd"), losses=False)


def test_it_finds_an_overfilled_provider_without_the_guard(monkeypatch):
    monkeypatch.setattr(Provider, "_admits", lambda *_: True)
    with pytest.raises(Broken, match="over its slots"):
        explore(crowded("pg-brd"), losses=False)


def test_it_finds_a_user_with_two_slots_without_releases(monkeypatch):
    monkeypatch.setattr(User, "_release", lambda *_: [])
    people = {1: Person("g", 1, {"a": 5, "b": 9})}
    with pytest.raises(Broken, match="keeps two slots"):
        explore(Case("pg-brd", {"a": 1, "b": 1}, people, ("g hears a", "come 1"), ("g hears b",)))


def test_it_finds_slots_that_a_lost_group_keeps(monkeypatch):
    monkeypatch.setattr(Provider, "on_lost", lambda *_: ())
    with pytest.raises(Broken, match="is given up"):
        explore(herd("pg-brd"))

"""Actors' timers run on their host's clock, and a step waits for them."""

import pytest
from fusion_edge.actors.actor import CancelTimer, Send, SetTimer
from fusion_edge.actors.es import EdgeServer
from fusion_edge.configs import RunError, load_scenario
from fusion_edge.runtime.experiments.audit.market import Market
from fusion_edge.runtime.runner import start_run
from fusion_edge.runtime.world.build import build_world
from support.brokers import InThreads, Mosquitto
from support.runs import play_in_memory, rows

CONTRACTS = "SELECT es, vehicle, tasks, price FROM contracts ORDER BY 1"


def bid_late(monkeypatch, *timers):
    """Each ES sets these timers at `bid`, and sends its bid only when the one named "bid" runs out."""
    on_step, own_timer, fired = EdgeServer.on_step, EdgeServer.on_timer, []

    def holding_back(es, step, brief):
        effects = list(on_step(es, step, brief))
        if step != "bid":
            return effects
        es.held_back = [effect for effect in effects if isinstance(effect, Send)]
        return [*(effect for effect in effects if not isinstance(effect, Send)), *timers]

    def on_timer(es, name):
        if name not in {timer.name for timer in timers}:
            return own_timer(es, name)  # Its updates to users.
        fired.append((es.name, name))
        return es.held_back if name == "bid" else ()

    monkeypatch.setattr(EdgeServer, "on_step", holding_back)
    monkeypatch.setattr(EdgeServer, "on_timer", on_timer)
    return fired


@pytest.mark.slow
@pytest.mark.parametrize("network", [{}, {"loss": 0.2, "duplicate": 0.2}])
@pytest.mark.parametrize("after_s", [0, 2, 500])
def test_a_step_waits_for_a_timer_however_long_and_for_what_it_causes(monkeypatch, after_s, network):
    expected = rows(play_in_memory()[1].db, CONTRACTS)
    bid_late(monkeypatch, SetTimer("bid", after_s))
    summary, store = play_in_memory({"network": network})
    [(began_s,)] = rows(store.db, "SELECT start_s FROM steps WHERE name = 'bid'")
    [(first_s,)] = rows(store.db, "SELECT min(at_s) FROM messages WHERE kind = 'bid'")
    assert first_s - began_s == pytest.approx(after_s, abs=0.5 if network else 0.002)
    assert (rows(store.db, CONTRACTS), summary["events"]) == (expected, [])


def test_a_timer_that_is_set_again_runs_out_once_and_a_cancelled_one_never(monkeypatch):
    timers = [SetTimer("bid", 9), SetTimer("gone", 50), SetTimer("early", 1), SetTimer("bid", 2)]
    fired = bid_late(monkeypatch, *timers, CancelTimer("gone"), CancelTimer("unknown"))
    _, store = play_in_memory()
    assert [name for es, name in fired if es == "es-1"] == ["early", "bid"]
    assert rows(store.db, "SELECT round(end_s - start_s) FROM steps WHERE name = 'bid'") == [(2,)]


def test_a_host_that_dies_with_a_timer_running_does_not_hold_the_step_up(monkeypatch):
    bid_late(monkeypatch, SetTimer("bid", 5))
    crash = {"actors": ["es-1"], "stage": "market", "after_ms": 1000}
    summary, _ = play_in_memory({"network": {"crashes": [crash], "lost_after_s": 2}})
    assert (summary["events"], summary["violations"]) == (["round 1: es-1 fell silent"], [])


def test_an_error_in_a_timer_names_its_actor(monkeypatch):
    bid_late(monkeypatch, SetTimer("bid", 1))
    monkeypatch.setattr(EdgeServer, "on_timer", lambda es, name: 1 / 0)
    with pytest.raises(RunError, match=r"es-\d: ZeroDivisionError"):
        play_in_memory()


def test_timers_run_on_a_real_link_and_in_an_audit_too(monkeypatch, tmp_path):
    scenario = load_scenario("quickstart", {"rounds": 1})
    contracts, deals = play_in_memory()[0]["contracts"], Market(build_world(scenario)).outcome.deals
    bid_late(monkeypatch, SetTimer("bid", 0.3))
    with Mosquitto(tmp_path) as broker:
        summary = start_run(scenario, InThreads(placement="packed", broker=broker.url), tmp_path / "r", print)
    assert summary["contracts"] == contracts > 0
    assert Market(build_world(scenario)).outcome.deals == deals

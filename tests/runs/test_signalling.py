"""DoI and ECoI as the paper models them, and as they are measured."""

from random import Random

import pytest
from fusion_edge.edge.delivery.host import Host
from fusion_edge.runtime.engines.memory.network import VirtualNetwork
from support.runs import play_in_memory, rows

POWERS = {"users.transmit_power_w": 0.3, "es.transmit_power_w": 13, "vehicles.transmit_power_w": 13}


@pytest.mark.parametrize("delay_ms", [4, 400])
@pytest.mark.parametrize("placement", ["dedicated", "packed"])
def test_a_request_takes_two_trips_and_a_notice_one_whatever_the_model_draws(delay_ms, placement):
    network = {"network": {"delay_ms": delay_ms, "jitter_ms": 0}, "signalling.delay_ms": 0, "rounds": 2}
    summary, store = play_in_memory(network | POWERS, placement=placement)
    assert (summary["doi_s"], summary["interactions_measured"]) == (0, summary["interactions"])
    for stage, watts in (("market", 26), ("pricing", 26), ("scheduling", 13.3)):
        figures = summary["stages"][stage]
        query = "SELECT kind, role, doi_measured_s FROM messages WHERE stage = ? AND role != 'answer'"
        timed = rows(store.db, query, stage)
        for kind, role, took_s in timed:
            trips = took_s * 1000 / delay_ms
            # A hold may wait for its turn.
            assert trips > 1.999 if kind == "hold" else trips == pytest.approx(1 + (role == "request"))
        assert figures["doi_measured_s"] == pytest.approx(sum(took_s for _, _, took_s in timed))
        assert figures["ecoi_measured_j"] == pytest.approx(figures["doi_measured_s"] * watts)


def test_a_notice_is_timed_rightly_between_clocks_that_differ(monkeypatch):
    rng, receive, poll, deadline = Random(0), Host.receive, Host.poll, Host.deadline.fget

    def ahead_s(host):
        return vars(host).setdefault("ahead_s", rng.randrange(2**14))

    monkeypatch.setattr(
        Host, "receive", lambda host, *frame: receive(host, *frame[:2], frame[2] + ahead_s(host))
    )
    monkeypatch.setattr(Host, "poll", lambda host, now: poll(host, now + ahead_s(host) + 1e-9))
    monkeypatch.setattr(Host, "deadline", property(lambda host: deadline(host) - ahead_s(host)))
    _, store = play_in_memory({"network.jitter_ms": 0})
    query = "SELECT DISTINCT round(doi_measured_s, 6) FROM messages WHERE role = 'notice'"
    assert rows(store.db, query) == [(0.004,)]


def test_a_notice_to_or_from_a_far_host_takes_the_delay_of_its_link(monkeypatch):
    """Going by the steps alone, its clock would be 300 ms behind."""
    arrive = VirtualNetwork._arrive
    monkeypatch.setattr(
        VirtualNetwork,
        "_arrive",
        lambda net, *sent: net.later(0.3 * ("es-3" in sent[:2]), arrive, net, *sent),
    )
    _, store = play_in_memory({"network.jitter_ms": 0})
    query = """SELECT DISTINCT sender = 'es-3', receiver = 'es-3', round(doi_measured_s, 6) FROM messages
               WHERE role = 'notice' ORDER BY 1, 2"""
    assert rows(store.db, query) == [(0, 0, 0.004), (0, 1, 0.304), (1, 0, 0.304)]


def test_what_a_lost_host_never_answered_is_modelled_but_not_measured():
    crash = {"actors": ["es-1"], "after_ms": 12}
    summary, store = play_in_memory({"network": {"crashes": [crash], "lost_after_s": 1}})
    untimed = rows(
        store.db, "SELECT sender, receiver FROM messages WHERE delay_s NOT NULL AND doi_measured_s IS NULL"
    )
    assert len(untimed) == summary["interactions"] - summary["interactions_measured"] > 0
    assert all("es-1" in parties for parties in untimed)


def test_ecoi_counts_the_power_of_the_very_user_who_asked():
    _, store = play_in_memory({"users.transmit_power_w": [0.1, 5], "es.transmit_power_w": 13})
    query = """SELECT energy_j / delay_s - 13, ecoi_measured_j / doi_measured_s - 13, transmit_power_w
               FROM messages JOIN users USING (round, user) WHERE kind = 'join' AND receiver LIKE 'es%'"""
    powers = rows(store.db, query)
    assert len({own_w for _, _, own_w in powers}) > 10
    assert all(
        (modelled_w, measured_w) == pytest.approx((own_w, own_w)) for modelled_w, measured_w, own_w in powers
    )

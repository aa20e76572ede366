"""Reports of two hosts become rows of messages, with times and energies worked out on paper."""

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.edge.delivery.frames import Report, Sent
from fusion_edge.runtime.rounds.message_log import HostClock, MessageLog
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.world.build import build_world
from support.runs import rows


def report(at_s, offset_s, **lists):
    empty = {"posted": {}, "handled": {}, "overhead": {}, "sent": [], "round_trips_s": [], "facts": []}
    return Report(at_s=at_s, clock_offset_s=offset_s, **empty | lists)


def test_a_clock_is_set_to_the_middle_of_its_tightest_bounds():
    clock = HostClock()
    for offset_s, at_s, received_at_s in [(-104, 1, 7), (-101, 10, 15), (-103, 20, 29)]:
        clock.on_report(offset_s, at_s, received_at_s)
    assert clock.round_time_s(130) == 130 + (-101 - 98) / 2


@pytest.mark.parametrize("flushes", [False, True])
def test_each_interaction_gets_its_times_and_energies_whenever_its_row_is_written(flushes):
    changes = {"es.transmit_power_w": 10, "users.transmit_power_w": [1, 3], "signalling.delay_ms": 8}
    world, store = build_world(load_scenario("quickstart", changes)), Store.create(None)
    log = MessageLog(store, world)
    log.open_round(world.advance())
    sent = [
        Sent(1, 1, "auctioneer", "es-1", "clock_call", "market", "request", None, "{}"),
        Sent(2, 2, "es-1", "group-1", "update", "scheduling", "notice", None, "{}"),
        Sent(3, 4, "es-1", "group-1", "update", "scheduling", "notice", None, "{}"),
        Sent(4, 4, "es-1", "group-1", "update", "scheduling", "notice", None, "{}"),
    ]
    log.on_report("near", report(5, -100, sent=sent), 5)
    if flushes:
        log.flush()
    log.on_report("near", report(6, -100, round_trips_s=[(1, 0.25), (99, 7)]), 6)
    # This clock is set 1 s ahead. Even so the second notice seems to come early. The third never came.
    log.on_report("far", report(7, -50, arrivals=[("es-1", "group-1", 1.5), ("es-1", "group-1", 2)]), 9)
    log.time_interactions()
    query = "SELECT id, delay_s, energy_j, measured_s, doi_measured_s, ecoi_measured_j, body FROM messages"
    assert rows(store.db, query) == [
        pytest.approx((1, 0.008, 0.16, 0.25, 0.25, 5, "{}")),
        pytest.approx((2, 0.008, 0.096, None, 0.5, 6, "{}")),
        pytest.approx((3, 0.008, 0.096, None, 0, 0, "{}")),
        pytest.approx((4, 0.008, 0.096, None, None, None, "{}")),
    ]
    assert MessageLog(store, world).count == 4

"""A link that is slow and loses nothing carries next to nothing twice, and loses nobody."""

import json

import pytest
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.edge.delivery.codec import encode
from fusion_edge.runtime import run
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.runner import start_run
from support.brokers import SlowLink
from support.fleet import agent_of, broker_of, write_fleet
from support.runs import play_in_memory, rows

CONTRACTS = "SELECT round, es, vehicle, stop, tasks, price FROM contracts ORDER BY 1, 2"


@pytest.mark.parametrize(
    ("name", "placement", "network"),
    [
        ("quickstart", "dedicated", {"bandwidth_kbit_s": 24}),
        ("quickstart", "packed", {"bandwidth_kbit_s": 16}),
        ("quickstart", "dedicated", {"delay_ms": 300}),
        ("s6", "packed", {"bandwidth_kbit_s": 256}),
        ("s6", "packed", {"bandwidth_kbit_s": 24, "delay_ms": 300}),
        ("s6", "dedicated", {"bandwidth_kbit_s": 24}),
    ],
)
def test_on_the_virtual_network_retries_stay_under_two_percent(name, placement, network):
    summary, store = play_in_memory({"network": network}, name, placement)
    assert summary["events"] == []
    assert summary["overhead"]["retries"] < 0.02 * summary["publishes"]
    assert rows(store.db, CONTRACTS) == rows(play_in_memory(name=name)[1].db, CONTRACTS) != []


def test_no_link_of_the_virtual_network_carries_more_than_its_bandwidth():
    arrivals = []

    def tap(world, engine):
        arrive = engine.wire._arrive
        engine.wire._arrive = lambda sender, to, frame: (
            arrivals.append((engine.wire.now(), sender, to, len(encode(frame)))),
            arrive(sender, to, frame),
        )

    play_in_memory({"network.bandwidth_kbit_s": 24}, prepare=tap)
    last_at, sent_bytes = {}, {}
    for at, sender, to, size in arrivals:
        sent_bytes[sender] = sent_bytes.get(sender, 0) + size
        assert at - last_at.get(to, 0) >= size / 3000
        assert at >= sent_bytes[sender] / 3000
        last_at[to] = at


def test_a_bandwidth_is_refused_where_it_would_have_no_effect(tmp_path):
    with pytest.raises(InputError, match='Add engine="local"'):
        run(load_scenario(changes={"network.bandwidth_kbit_s": 24}), out=tmp_path)


@pytest.mark.slow
def test_a_real_device_at_24_kbit_s_and_300_ms_gets_its_model_once_and_keeps_its_connection(tmp_path):
    """The model takes 22 s on this link, which is more than the keep-alive and than `lost_after_s`."""
    others = ["auctioneer", "es-[2-9]", "group-*", "vehicle-*", "uav-*"]
    fleet = write_fleet(tmp_path, {"far": ["es-1"], "near": others}, wait_s=120)
    scenario = load_scenario("quickstart", {"rounds": 1, "network.lost_after_s": 10})
    with broker_of(fleet), SlowLink(fleet.broker.port, kbit_s=24, delay_s=0.3) as link:
        identity = fleet.bundle_path("far") / "node.json"
        identity.write_text(json.dumps(json.loads(identity.read_text()) | {"port": link.port}))
        with agent_of(fleet, "far"), agent_of(fleet, "near"):
            summary = start_run(scenario, EngineOptions(fleet=fleet.file), tmp_path / "run", print)
    assert (summary["absences"], link.connections) == ([], 1)
    assert summary["overhead"]["retries"] < 0.02 * summary["publishes"]

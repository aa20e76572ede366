"""No publish is over the limit, and a broker with a lower one is named."""

import json
import re
import sqlite3
from contextlib import closing

import pytest
from fusion_edge.configs import RunError, load_scenario
from fusion_edge.edge.delivery.codec import Undecodable, encode
from fusion_edge.edge.delivery.pieces import Joiner, cut
from fusion_edge.edge.mqtt.broker_address import parse_broker_url
from fusion_edge.runtime.runner import start_run
from fusion_edge.runtime.watch.broker_source import BrokerSource
from fusion_edge.runtime.watch.selection import Selection
from hypothesis import given, settings
from hypothesis import strategies as st
from support.brokers import InThreads, Mosquitto
from support.fleet import client, heard_until
from support.runs import fusion, fusion_json, play_in_memory, rows

CONTRACTS = "SELECT round, es, vehicle, stop, tasks, price FROM contracts ORDER BY 1, 2"


def packet_bytes(topic, payload):
    """A PUBLISH at QoS 0, by section 3.3 of MQTT 3.1.1."""
    remaining = 2 + len(topic.encode()) + len(payload)
    return 1 + (1 if remaining < 2**7 else 2 if remaining < 2**14 else 3) + remaining


def all_heard(observer):
    observer.publish("fusion/end", b"end")
    return heard_until(observer, lambda topic, _: topic == "fusion/end")[:-1]


def watched(heard):
    source = BrokerSource()
    for publish in heard:
        source.hear(*publish)
    return source


@pytest.mark.slow
def test_table5_finishes_through_a_broker_limited_to_128_kb(tmp_path):
    with (
        Mosquitto(tmp_path, "max_packet_size 131072") as broker,
        client(parse_broker_url(broker.url), "fusion/#") as observer,
    ):
        summary = fusion_json("run", "table5", "--broker", broker.url, "--out", tmp_path / "run")
        heard = all_heard(observer)
    assert (summary["events"], summary["violations"], summary["overhead"]["retries"]) == ([], [], 0)
    assert max(packet_bytes(*publish) for publish in heard) <= 100_000
    assert len(heard) == summary["publishes"]
    # A listener that knows nothing of pieces still reads every message.
    items = [item for topic, payload in heard for item in json.loads(payload).get("items", ())]
    assert sum(item["type"] == "letter" for item in items) == summary["messages"]
    assert sum(len(item["sent"]) for item in items if item["type"] == "report") == summary["messages"]
    assert watched(heard).round(1) is not None


@pytest.mark.slow
def test_the_smallest_limit_holds_for_the_model_the_messages_and_the_bulletins(tmp_path):
    scenario = load_scenario("fig2a", {"network.max_packet_bytes": 2000})
    with (
        Mosquitto(tmp_path, "max_packet_size 2000") as broker,
        client(parse_broker_url(broker.url), "fusion/#") as observer,
    ):
        summary = start_run(
            scenario, InThreads(placement="packed", broker=broker.url), tmp_path / "run", print
        )
        heard = all_heard(observer)
    assert (summary["events"], len(heard)) == ([], summary["publishes"])
    with closing(sqlite3.connect(tmp_path / "run" / "run.db")) as db:
        assert rows(db, CONTRACTS) == rows(play_in_memory(name="fig2a")[1].db, CONTRACTS) != []
        assert rows(db, "SELECT max(bytes) > 2000 FROM messages") == [(1,)]
    source = watched(heard)
    assert (source.overview().publishes, source.overview().overhead) == (len(heard), summary["overhead"])
    assert len(source.news(Selection())) == summary["messages"]


@pytest.mark.parametrize(
    "limit",
    [2000, pytest.param(5000, marks=pytest.mark.slow), pytest.param(17_000, marks=pytest.mark.slow), 100_000],
)
@pytest.mark.parametrize("method", ["fusion", "fusion-plus"])
def test_no_frame_is_over_the_limit_and_the_limit_changes_no_contract(method, limit):
    sizes, longest_topic = [], f"fusion/{'r' * 64}/{'a' * 48}/{'b' * 48}"

    def tap(world, engine):
        publish = engine.wire._publish
        engine.wire._publish = lambda sender, to, frame: (
            sizes.append(packet_bytes(longest_topic, encode(frame))),
            publish(sender, to, frame),
        )

    changes = {"method": method, "network.max_packet_bytes": limit, "network.loss": 0.1}
    _, store = play_in_memory(changes, "s6", prepare=tap)
    assert max(sizes) <= limit
    assert rows(store.db, CONTRACTS) == rows(play_in_memory({"method": method}, "s6")[1].db, CONTRACTS) != []


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.text(st.sampled_from('a"\\\n\u00e9\u20ac\U0001f681'), max_size=300)), st.integers(100, 400)
)
def test_any_text_is_cut_within_its_room_and_joined_again(texts, room_bytes):
    payload, joiner = json.dumps(texts, ensure_ascii=False), Joiner()
    pieces = cut(payload.encode(), room_bytes)
    assert max(len(encode(piece)) for piece in pieces) <= room_bytes
    assert [joiner.add(piece) for piece in pieces] == [None] * (len(pieces) - 1) + [payload]


def test_pieces_without_end_do_not_fill_the_memory():
    joiner = Joiner(max_chars=5000)
    with pytest.raises(Undecodable, match="oversized"):
        for piece in cut(b"x" * 6000, 1000):
            joiner.add(piece)


@pytest.mark.slow
def test_a_broker_that_cuts_the_conductor_off_is_named_and_the_advice_works(tmp_path):
    with Mosquitto(tmp_path, "max_packet_size 32768") as broker:
        where = ("--broker", broker.url, "--placement", "packed")
        done = fusion("run", "--rounds", 1, "--out", tmp_path / "run", *where)
        assert done.returncode == 1
        assert "cuts conductor off" in done.stderr and "max_packet_size" in done.stderr
        refused, taken = re.search(r"packets of ([\d,]+) bytes.* up to ([\d,]+)\.", done.stderr).groups()
        assert int(taken.replace(",", "")) <= 32768 < int(refused.replace(",", ""))
        advice = re.search(r"--set \S+", done.stderr)[0].split()
        assert fusion_json("run", "--resume", tmp_path / "run", *advice, *where)["contracts"] > 0


def test_a_broker_that_cuts_a_host_off_is_named_too(tmp_path):
    scenario = load_scenario("fig2a", {"forecast.forecaster": "last-week"})
    with Mosquitto(tmp_path, "max_packet_size 6000") as broker:
        options = InThreads(placement="dedicated", broker=broker.url)
        with pytest.raises(RunError, match=r"cuts auctioneer off: .*network\.max_packet_bytes"):
            start_run(scenario, options, tmp_path / "run", print)

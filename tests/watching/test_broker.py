"""Watching through a real broker. The hosts are threads, since Ray would add nothing but time."""

import json
import os
import sqlite3
import time
from contextlib import ExitStack, closing

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.edge.mqtt.broker_address import PASSWORD_VARIABLE
from fusion_edge.edge.mqtt.link import Link
from fusion_edge.edge.mqtt.presence import Presence, presence_topic
from fusion_edge.runtime.engines.brokers.own_broker import own_broker
from fusion_edge.runtime.runner import start_run
from fusion_edge.runtime.watch import broker_source
from fusion_edge.runtime.watch.broker_source import BrokerSource
from fusion_edge.runtime.watch.selection import Selection
from playwright.sync_api import expect
from support.brokers import InThreads
from support.fleet import agent_of, broker_of, write_fleet
from support.runs import rows
from support.watching import COUNTS, page_counts, printed, started, url_of, visit

_SENT = "round, at_s, kind, sender, receiver, bytes"


def until_marker(tap):
    """All that the tap has heard, up to a publish of its own."""
    tap.publish("marker", b"")
    heard, give_up_at = [], time.monotonic() + 30
    while ("marker", b"") not in heard:
        assert time.monotonic() < give_up_at
        heard += tap.receive(0.3)
    heard += tap.receive(0.3)
    return [(topic, payload) for topic, payload in heard if topic != "marker"]


def tapped(broker, name):
    tap = Link(broker, name, "fusion/#", "marker")
    tap.open()
    return closing(tap)


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """One run, with watchers that join as round 2 is about to be scheduled."""
    folder, told = tmp_path_factory.mktemp("broker") / "run", {}
    with own_broker() as broker, tapped(broker, "tap") as tap, ExitStack() as stack:
        url = f"mqtt://{broker.username}@{broker.host}:{broker.port}"
        options = {"env": os.environ | {PASSWORD_VARIABLE: broker.password}}

        def join(text):
            if text == "round 2 of 3: scheduling":
                for name, flags in (
                    ("totals", ["--json"]),
                    ("bids", ["--json", "--kind", "bid"]),
                    ("web", ["--web"]),
                ):
                    told[name] = stack.enter_context(started("watch", "--broker", url, *flags, **options))
                told["url"] = url_of(told["web"])
                assert (
                    told["totals"].stderr.readline()
                    == told["bids"].stderr.readline()
                    == "waiting for a run\n"
                )

        threads = InThreads(placement="packed", broker=url.replace("@", f":{broker.password}@"))
        told["summary"] = start_run(load_scenario("quickstart"), threads, folder, join)
        told["heard"] = until_marker(tap)
        with tapped(broker, "latecomer") as latecomer:
            told["retained"] = until_marker(latecomer)
        with closing(sqlite3.connect(folder / "run.db")) as db:
            yield told | {"db": db}


def test_bulletins_count_among_the_publishes_and_none_is_retained(story):
    summary, topics = story["summary"], [topic for topic, _ in story["heard"]]
    assert len(topics) == summary["publishes"] and story["retained"] == []
    assert sum(topic.endswith("/conductor/_watch") for topic in topics) == summary["overhead"]["feed"]


def test_a_late_watcher_ends_on_the_whole_runs_totals(story):
    overview, summary = json.loads(story["totals"].communicate(timeout=30)[0]), story["summary"]
    assert overview["total"] == pytest.approx({name: summary[name] for name in COUNTS}, rel=1e-12)
    assert overview["state"] == "finished"
    assert (overview["publishes"], overview["overhead"]) == (summary["publishes"], summary["overhead"])


def test_a_late_watcher_follows_the_messages_sent_since_it_joined(story):
    lines = map(json.loads, story["bids"].communicate(timeout=30)[0].splitlines())
    bids = rows(story["db"], f"SELECT {_SENT} FROM messages WHERE kind = 'bid' AND round = 3")
    assert bids and sorted(tuple(line[key] for key in _SENT.split(", ")) for line in lines) == sorted(bids)


def test_the_page_works_from_the_broker_alone(story, browser):
    with visit(browser, story["url"]) as page:
        expect(page.locator("#state")).to_have_text("finished", timeout=30_000)
        assert page_counts(page)["total"] == printed(story["summary"][name] for name in COUNTS)
        expect(page.locator("#map [data-actor^=es]")).to_have_count(5)
        page.locator("#slider").fill("0")
        expect(page.locator("#no-round")).to_contain_text("before watching began")


def test_repeats_garbage_and_other_runs_change_nothing(story):
    source = BrokerSource()
    for topic, payload in story["heard"][:-1]:
        foreign = "/".join(("fusion", "other", *topic.split("/")[2:]))
        for heard in ((topic, payload), (topic, payload), (topic, payload[:-9]), ("fusion", payload)):
            source.hear(*heard)
        source.hear(foreign, payload.replace(b'"life":', b'"life":9').replace(b'"run_id":"', b'"run_id":"x'))
    followed = [tuple(row[key] for key in _SENT.split(", ")) for row in source.news(Selection())]
    assert sorted(followed) == sorted(rows(story["db"], f"SELECT {_SENT} FROM messages"))


def test_a_watcher_keeps_a_bounded_tail_and_tells_of_gaps_silence_and_devices(story, monkeypatch):
    monkeypatch.setattr(broker_source, "_KEPT_MESSAGES", 100)
    source = BrokerSource()
    for state in ("up", "up", "lost"):
        source.hear(presence_topic("pi-1"), Presence(release="1", state=state).model_dump_json().encode())
    for topic, payload in story["heard"]:
        if b'"state":"finished"' not in payload:
            source.hear(topic, payload)
    assert len(source.news(Selection())) == 100
    missed = story["summary"]["messages"] - 100
    assert (
        list(source.notes)[:2] == ["device pi-1: up", "device pi-1: lost"]
        and f" {missed} " in source.notes[2]
    )
    assert source.overview().state == "running"
    monkeypatch.setattr(broker_source, "_SILENT_S", 0)
    assert source.overview().state == "silent"


def test_a_fleets_watcher_logs_in_over_tls_and_tells_of_its_devices(tmp_path):
    fleet = write_fleet(tmp_path, {"pi-1": ["es-1"]})
    with (
        broker_of(fleet),
        agent_of(fleet, "pi-1") as agent,
        started("watch", "--fleet", fleet.file) as watcher,
    ):
        assert "device pi-1: up\n" in watcher.stderr
        agent.kill()
        assert "device pi-1: lost\n" in watcher.stderr

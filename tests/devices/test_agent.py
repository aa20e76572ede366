"""Real agents and a real Mosquitto on loopback. Two devices host every actor, so these runs need no Ray."""

import json
import signal
import sqlite3
from contextlib import closing
from hashlib import sha256
from itertools import count

import pytest
from fusion_edge.configs import InputError, RunError, load_scenario
from fusion_edge.configs.limits import MAX_PACKET_BYTES
from fusion_edge.edge.agent.agent import Agent
from fusion_edge.edge.delivery.codec import decode, encode, parse_topic
from fusion_edge.edge.delivery.frames import Frame, Invite
from fusion_edge.edge.mqtt.presence import decode_presence, presence_topic
from fusion_edge.onnx_models.model_file import shipped_model
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.runner import resume_run, start_run
from support.fleet import agent_of, broker_of, client, heard_until, write_fleet
from support.processes import wait_until
from support.runs import fusion, play_in_memory, rows

DEVICES = {"ground": ["es-*", "group-*"], "air": ["auctioneer", "vehicle-*", "uav-*"]}
CONTRACTS = "SELECT es, vehicle, stop, tasks, round(price, 6) FROM contracts ORDER BY 1"
RUN_NUMBERS = count()


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    fleet = write_fleet(tmp_path_factory.mktemp("fleet"), DEVICES, wait_s=120)
    with broker_of(fleet), agent_of(fleet, "ground"), agent_of(fleet, "air"):
        yield fleet


@pytest.fixture(scope="module")
def expected():
    return rows(play_in_memory()[1].db, CONTRACTS)


def play(fleet, progress=print):
    """The summary, the contracts, and every publish of the run as topic and payload."""
    out = fleet.file.with_name(f"run-{next(RUN_NUMBERS)}")
    with client(fleet.operator, "fusion/#") as observer:
        summary = start_run(
            load_scenario("quickstart", {"rounds": 1}), EngineOptions(fleet=fleet.file), out, progress
        )
        observer.publish("fusion/test/a/b", b"end")
        heard = heard_until(observer, lambda _, payload: payload == b"end")
    with closing(sqlite3.connect(out / "run.db")) as db:
        run = json.loads(rows(db, "SELECT value FROM run WHERE key = 'run_id'")[0][0])
        return summary, rows(db, CONTRACTS), [p for p in heard if parse_topic(p[0]).run == run]


def setups(heard, device):
    frames = [decode(payload) for topic, payload in heard if topic.endswith(f"/conductor/{device}")]
    return [item for frame in frames for item in frame.items if item.type == "setup"]


def presence_when(fleet, device, condition):
    with client(fleet.operator, presence_topic(device)) as link:
        heard = heard_until(link, lambda _, payload: condition(decode_presence(payload)))
    return next(filter(condition, (decode_presence(payload) for _, payload in heard)))


def test_agents_serve_run_after_run_and_the_model_crosses_the_network_once(fleet, expected):
    model = shipped_model()
    first, second = play(fleet), play(fleet)
    for summary, contracts, heard in (first, second):
        assert contracts == expected != []
        assert (summary["ray_actors"], summary["publishes"]) == (0, len(heard))
        assert {name.split("-")[0] for name in setups(heard, "ground")[0].profiles} == {"es", "group"}
        assert {(setup.model, setup.model_sha256) for setup in setups(heard, "air")} == {(None, None)}
    assert setups(first[2], "ground")[0].model == model
    assert {(s.model, s.model_sha256) for s in setups(second[2], "ground")} == {
        (None, sha256(model).hexdigest())
    }
    assert (fleet.bundle_path("ground") / "model.onnx").read_bytes() == model
    health = presence_when(fleet, "ground", lambda presence: presence.run is None)
    assert health.inference_ms > 0


def test_junk_in_mid_run_is_counted_and_dropped_and_changes_no_contract(fleet, expected):
    old_topic, old_setup = next(p for p in play(fleet)[2] if p[0].endswith("/conductor/ground"))

    def meddle(text):
        if text.endswith("scheduling"):
            heard = heard_until(spy, lambda topic, payload: b'"contract"' in payload)
            topic, contract = next(publish for publish in heard if b'"contract"' in publish[1])
            for payload in (b"", b"\x80\x04pickle.", b'{"v": 2}', b" " * (MAX_PACKET_BYTES + 1), contract):
                spy.publish(topic, payload)
            spy.publish(old_topic, old_setup)
            spy.publish(topic.replace("/air/ground", "/ground/conductor"), b"[]")
            spy.publish("fusion/test/air/ground", b"done")
            heard_until(spy, lambda _, payload: payload == b"done")

    with client(fleet.operator, "fusion/+/air/ground") as spy:
        summary, contracts, _ = play(fleet, meddle)
    assert (contracts, summary["violations"], summary["events"]) == (expected, [], [])
    causes = ("malformed", "version", "oversized", "wrong_run")
    assert [summary["overhead"][f"dropped_{cause}"] for cause in causes] == [3, 1, 1, 2]
    assert summary["overhead"]["dropped_repeat"] >= 1


def test_agents_leave_a_run_that_broke_off_for_its_resumption(fleet, expected, tmp_path):
    def break_off(text):
        if text.endswith("scheduling"):
            raise KeyboardInterrupt

    options = EngineOptions(fleet=fleet.file)
    with pytest.raises(KeyboardInterrupt):
        start_run(load_scenario("quickstart", {"rounds": 1}), options, tmp_path, break_off)
    summary = resume_run(tmp_path, lambda engine: options, print)
    assert (summary["contracts"], summary["events"]) == (len(expected), [])


def test_a_model_that_fails_its_hash_is_not_used_and_the_cache_stays_whole(fleet):
    _, _, heard = play(fleet)
    false = setups(heard, "ground")[0].model_copy(update={"model": b"other", "model_sha256": "0" * 64})
    invite = Invite(retry_s=1, max_packet_bytes=100_000)
    frame = Frame(life=1, to_life=2, publish=1, seq=1, items=(invite, false))
    with client(fleet.operator, "fusion/abc/ground/conductor") as link:
        link.publish("fusion/abc/conductor/ground", encode(frame))
        heard_until(link, lambda _, payload: b"does not have the hash" in payload)
    assert presence_when(fleet, "ground", lambda presence: True).run is None
    assert (fleet.bundle_path("ground") / "model.onnx").read_bytes() == shipped_model()


def test_a_second_run_on_a_busy_fleet_and_a_second_agent_are_refused(fleet):
    with fleet.locked(), pytest.raises(InputError, match="another run or deploy is using the fleet"):
        play(fleet)
    presence_when(fleet, "air", lambda presence: presence.state == "up")
    done = fusion("node", fleet.bundle_path("air"))
    assert (done.returncode, "already running" in done.stderr) == (2, True)


def test_an_agent_outwaits_its_broker_stops_cleanly_and_leaves_a_will(tmp_path):
    fleet = write_fleet(tmp_path, {"pi": ["es-1"]})
    with agent_of(fleet, "pi") as agent:
        wait_until(lambda: "cannot reach the broker" in agent.log.read_text())
        with broker_of(fleet):
            presence_when(fleet, "pi", lambda presence: presence.state == "up")
            agent.send_signal(signal.SIGTERM)
            assert (agent.wait(30), "Traceback" in agent.log.read_text()) == (0, False)
            assert presence_when(fleet, "pi", lambda presence: presence.state != "up").state == "stopped"
            with agent_of(fleet, "pi"):
                presence_when(fleet, "pi", lambda presence: presence.state == "up")
            assert presence_when(fleet, "pi", lambda presence: presence.state != "up").state == "lost"


def test_a_run_names_missing_devices_and_other_releases_and_gives_up(tmp_path):
    fleet, shown = write_fleet(tmp_path, {"old": ["es-1"], "absent": ["es-2"]}, wait_s=0.5), []
    with broker_of(fleet), client(fleet.identity("old").broker, "fusion/none") as old:
        old.publish(
            presence_topic("old"), b'{"release": "0.0.1", "state": "up", "unheard_of": 1}', retain=True
        )
        presence_when(fleet, "old", lambda presence: True)
        words = "gave up after 0.5 s: old runs fusion-edge 0.0.1, but this is .*; absent has not reported in"
        with pytest.raises(RunError, match=words):
            play(fleet, shown.append)
    assert shown[-1] == "waiting up to 0.5 s for absent"
    assert not list(tmp_path.glob("run-*"))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.unlink(), "has no node.json"),
        (lambda path: path.chmod(0o644), "chmod 600"),
        (lambda path: path.write_text(path.read_text()[:-9]), "is damaged"),
        (lambda path: path.write_text(path.read_text().replace("BEGIN", "")), "certificate in .* is damaged"),
    ],
)
def test_an_agent_refuses_a_spoilt_identity_without_quoting_it(tmp_path, spoil, words):
    fleet = write_fleet(tmp_path, {"pi": ["es-1"]})
    spoil(fleet.bundle_path("pi") / "node.json")
    with pytest.raises(InputError, match=words) as refusal:
        Agent(fleet.bundle_path("pi"), print)
    assert fleet.secrets.passwords["pi"] not in str(refusal.value)

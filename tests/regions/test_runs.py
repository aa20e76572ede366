"""Runs in regions on real Ray and MQTT. They share one Ray, as a program that has started its own would."""

import json
import threading
from collections import defaultdict
from contextlib import closing
from functools import partial
from random import Random

import pytest
from fusion_edge.configs import InputError, RunError, load_scenario
from fusion_edge.edge.mqtt.broker_address import parse_broker_url
from fusion_edge.runtime import run
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.engines.ray.preload import preload_for
from fusion_edge.runtime.engines.ray.session import ray_session
from fusion_edge.runtime.runner import resume_run
from fusion_edge.runtime.store.store import Store
from fusion_edge.runtime.watch.broker_source import broker_source
from paho.mqtt import client as mqtt
from support.brokers import Mosquitto
from support.processes import wait_until
from support.regions import ACROSS, WIDE, assert_is_one_sound_run, joined, process_of
from support.runs import play_in_memory, rows
from support.saboteurs import Broken, DiesAfterPosting, OneWayNetwork, Saboteur, SlowInRegions
from support.stored import FIXTURES, unpacked

TIMED = {"rounds": 2, "time.timeslots": 3, "humans.count": 60, "machines.count": 60}
LEARNED = f'fusion_edge.actors.learned:OffloadingPolicy("{FIXTURES}/policies-1/offloading.onnx")'
slow = partial(pytest.param, marks=pytest.mark.slow)
CONTRACTS = "SELECT round, es, vehicle, tasks, round(price, 6) FROM contracts ORDER BY 1, 2, 3, 4, 5"


@pytest.fixture(scope="module", autouse=True)
def _ray():
    with ray_session(
        None, preload_for([load_scenario()], "fusion_edge.runtime.regions.actor", "scipy.spatial")
    ):
        yield


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as own:
        yield own


@pytest.fixture
def play(tmp_path, broker):
    def play(name, changes, regions=3, **more):
        arguments = {"broker": broker.url, "out": tmp_path / "run"} | more
        return run(load_scenario(name, changes), regions=regions, **arguments)

    return play


@pytest.mark.parametrize(
    ("name", "changes", "regions"),
    [
        pytest.param("quickstart", WIDE | {"method": "fusion-plus", "rounds": 2}, 4, id="fusion-plus"),
        pytest.param("city", TIMED, 3, id="city"),
        slow("quickstart", WIDE | {"rounds": 1, "scheduling.reserved_for_humans": 0.3}, 3, id="fusion"),
        slow("quickstart", WIDE | {"method": "parked", "rounds": 1}, 3, id="parked"),
        slow("quickstart", WIDE | {"method": "fixed", "rounds": 1}, 2, id="fixed"),
        slow("quickstart", {"method": "no-pg", "rounds": 1}, 5, id="a region for each ES"),
        slow("quickstart", WIDE | {"rounds": 1, "scheduling.scheduler": LEARNED}, 2, id="a policy in turns"),
        slow("city", TIMED | {"method": "parked"}, 2, id="city parked"),
    ],
)
def test_the_regions_together_are_one_sound_run_with_the_users_of_the_whole(
    name, changes, regions, play, tmp_path
):
    summary = play(name, changes, regions)
    assert (summary["regions"], summary["actors"]["auctioneer"], summary["ceiling"]) == (
        regions,
        regions,
        None,
    )
    whole, (in_memory, store) = (
        assert_is_one_sound_run(tmp_path / "run", summary),
        play_in_memory(changes, name),
    )
    assert rows(whole.db, ACROSS)[0][0] > 0
    assert summary["interactions_measured"] == summary["interactions"]
    assert summary.keys() == in_memory.keys()
    assert rows(whole.db, "SELECT count(DISTINCT delay_s) FROM messages") == [(summary["interactions"],)]
    for table in ("es", "users", "links", "uav_links", "demand"):
        assert sorted(rows(whole.db, f"SELECT * FROM {table}")) == sorted(
            rows(store.db, f"SELECT * FROM {table}")
        )
    with closing(Store.open(tmp_path / "run").db) as root:
        assert rows(root, "SELECT * FROM messages") == rows(root, "SELECT * FROM users") == []
    if name == "city":
        # Or the whole's count of handovers would say nothing of those at a border.
        walked_over = """SELECT count(*) FROM assignments a JOIN users u USING (round, timeslot, user)
                  JOIN users v ON (v.round, v.timeslot + 1, v.user) = (u.round, u.timeslot, u.user)
                  JOIN actors new ON new.id = u.user_group JOIN actors old ON old.id = v.user_group
                  WHERE new.host != old.host"""
        assert rows(whole.db, walked_over)[0][0] > 0


@pytest.mark.slow
def test_with_a_table_of_times_vehicles_belong_with_their_depots(play, tmp_path):
    rng, sites = Random(1), range(1, 17)
    lines = [f"{a},{b},{(a != b) * rng.randint(20, 40)}" for a in sites for b in sites]
    (tmp_path / "times.csv").write_text("\n".join(["from,to,seconds", *lines]))
    lines = [f"{site},{rng.randrange(1100)},{rng.randrange(500)}" for site in sites]
    (tmp_path / "sites.csv").write_text("\n".join(["id,x,y", *lines]))
    files = {"data.sites": str(tmp_path / "sites.csv"), "data.travel_times": str(tmp_path / "times.csv")}
    summary = play("quickstart", {"rounds": 1, "vehicles.count": 8, "humans.count": 220} | files)
    assert summary["contracts"] > 0
    assert_is_one_sound_run(tmp_path / "run", summary)


@pytest.mark.slow
def test_each_letter_crosses_the_broker_of_the_region_that_it_is_for(play, tmp_path):
    heard = defaultdict(list)
    with Mosquitto(tmp_path) as first, Mosquitto(tmp_path) as second:
        listeners = [mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, userdata=own) for own in (1, 2)]
        for listener, own in zip(listeners, (first, second), strict=True):
            subscribed = threading.Event()
            listener.on_subscribe = lambda *_, done=subscribed: done.set()
            listener.on_message = lambda _, number, publish: heard[number].append(publish)
            listener.connect("127.0.0.1", own.port)
            listener.subscribe([(f"fusion/+/region-{region}/+", 0) for region in (1, 2, 3, 4)])
            listener.loop_start()
            assert subscribed.wait(30)
        with broker_source(parse_broker_url(second.url)) as watcher:
            summary = play("quickstart", WIDE | {"rounds": 1}, 4, broker=[first.url, second.url])
            wait_until(lambda: (seen := watcher.overview()) and seen.state == "finished", 30)
            assert watcher.overview().total.messages == summary["messages"]
        wait_until(lambda: len(heard[1]) + len(heard[2]) >= summary["publishes"], 30)
        for listener in listeners:
            listener.disconnect()
            listener.loop_stop()
    pairs = {number: {tuple(own.topic.split("/")[2:]) for own in heard[number]} for number in heard}
    assert {to for _, to in pairs[1]} == {"region-1", "region-2"}
    assert {to for _, to in pairs[2]} == {"region-3", "region-4"}
    assert {sender for sender, _ in pairs[1]} & {"region-3", "region-4"}
    frames = {(own.topic, json.loads(own.payload)["seq"]): own.payload for own in heard[1] + heard[2]}
    assert sum(len(json.loads(payload)["items"]) for payload in frames.values()) == summary["messages"]


@pytest.mark.parametrize(
    ("fault", "finding"),
    [
        ("forgets guests", "disagree on whether it has a slot there"),
        ("hears no notice", "that never reached"),
        ("hides answers", "disagree on how many times a join was answered"),
        ("stays home", "could still gain"),
    ],
)
@pytest.mark.slow
def test_a_fault_that_shows_only_across_a_border_fails_the_check(fault, finding, play):
    with pytest.raises(RunError, match=r"failed its check\. In round 1: in region") as failure:
        play("quickstart", WIDE | {"forecast.forecaster": Saboteur(fault), "method": "pur-online"}, 2)
    assert failure.value.summary["rounds"] == 1
    assert any(finding in violation for violation in failure.value.summary["violations"])


@pytest.mark.slow
def test_an_error_in_a_plug_in_ends_the_run_and_names_the_region(play):
    with pytest.raises((InputError, RunError), match=r"in region \d, es-\d.*Broken.*KeyError"):
        play("quickstart", {"forecast.forecaster": Broken()}, 2)


@pytest.mark.slow
def test_a_plug_in_of_the_world_has_its_time_limit_from_the_first_call(play):
    with pytest.raises(RunError, match=r"in region \d, .*SlowInRegions.* did not finish within 1 s"):
        play("quickstart", {"radio.model": SlowInRegions(), "plugins.time_limit_s": 1}, 2)


@pytest.mark.slow
def test_regions_that_answer_but_cannot_reach_each_other_end_the_run(play):
    patience = {"network.broker_wait_s": 1, "network.lost_after_s": 2}
    with pytest.raises(RunError, match=r"regions \d and \d both answer, but nothing has passed.*--resume"):
        play(
            "quickstart",
            WIDE | patience | {"forecast.forecaster": OneWayNetwork(), "method": "pur-online"},
            2,
        )


@pytest.mark.parametrize("stage", ["market", "scheduling"])
@pytest.mark.parametrize(
    ("name", "changes"), [("quickstart", WIDE), ("city", TIMED)], ids=["snapshot", "city"]
)
@pytest.mark.slow
def test_a_lost_region_costs_its_own_round_and_nothing_else(name, changes, stage, play, tmp_path):
    folder, notes = tmp_path / "run", []

    def progress(text):
        notes.append(text)
        if text == f"round 2 of 3: {stage}":
            process_of(folder, 2).kill()

    summary = play(name, changes | {"rounds": 3}, progress=progress)
    assert (summary["rounds"], summary["violations"]) == (3, [])
    assert summary["events"] == ["round 2: region-2 lost its process", "round 3: region-2 rejoined"]
    assert "note: region-2 lost its process, and starts again" in notes
    whole = assert_is_one_sound_run(folder, summary, rounds=[1] if name == "city" else [1, 3])
    states = """SELECT DISTINCT round, host, state = 'failed' FROM assignments
                JOIN users USING (round, timeslot, user) JOIN actors ON id = user_group ORDER BY 1, 2"""
    expected = [(n, f"region-{r}", (n, r) == (2, 2)) for n in (1, 2, 3) for r in (1, 2, 3)]
    assert rows(whole.db, states) == expected
    ((absence,), (in_memory, _)) = summary["absences"], play_in_memory(changes | {"rounds": 3}, name)
    assert (absence["rounds"], absence["failed"]) == ([2], summary["failed"])
    assert summary["tasks"] == in_memory["tasks"]


@pytest.mark.slow
def test_users_leave_a_region_that_is_lost_while_it_tells_who_serves_whom(play, tmp_path):
    summary = play("quickstart", WIDE | {"rounds": 1, "forecast.forecaster": DiesAfterPosting()}, 2)
    assert (summary["events"], summary["violations"]) == (["round 1: region-2 lost its process"], [])
    whole = joined(tmp_path / "run")
    asked_there = """SELECT count(*) FROM messages JOIN actors ON actors.id = receiver
                     WHERE messages.kind = 'join' AND host = 'region-2'"""
    assert rows(whole.db, asked_there)[0][0] > 0
    assert rows(whole.db, ACROSS) == [(0,)]


@pytest.mark.slow
def test_a_run_whose_root_was_stopped_goes_on_as_if_it_had_not_been(play, broker, tmp_path):
    changes = WIDE | {"rounds": 3, "method": "fusion-plus"}
    play("quickstart", changes, out=tmp_path / "unbroken")

    def stop(text):
        if text == "round 2 of 3: scheduling":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        play("quickstart", changes, progress=stop)
    folder = tmp_path / "run"
    assert not [path for path in folder.rglob("*-wal") if path.stat().st_size]
    for options, cause in (
        ({"regions": 2}, "began with --regions 3"),
        ({"engine": "local"}, "the engine ray"),
    ):
        with pytest.raises(InputError, match=cause):
            resume_run(folder, lambda _, own=options: EngineOptions(**own), print)
    summary = resume_run(folder, lambda _: EngineOptions(broker=broker.url), print)
    whole = assert_is_one_sound_run(folder, summary)
    assert summary["rounds"] == 3
    assert rows(whole.db, CONTRACTS) == rows(joined(tmp_path / "unbroken").db, CONTRACTS) != []


@pytest.mark.slow
def test_a_stored_run_of_format_6_goes_on_after_all_was_killed(broker, tmp_path):
    folder = unpacked("format-6/regions-interrupted", tmp_path)
    summary = resume_run(folder, lambda _: EngineOptions(broker=broker.url), print)
    assert (summary["rounds"], summary["handovers"] > 0) == (2, True)
    assert_is_one_sound_run(folder, summary)


@pytest.mark.slow
def test_a_region_whose_store_is_behind_the_root_does_not_go_on(broker, tmp_path):
    folder = unpacked("format-6/regions-interrupted", tmp_path)
    (folder / "regions/2/run.db-wal").unlink()
    with pytest.raises(InputError, match=r"in region 2, .*run\.db lacks round 1, which the run has finished"):
        resume_run(folder, lambda _: EngineOptions(broker=broker.url), print)


@pytest.mark.slow
def test_a_frozen_region_is_given_up_and_ended(play, tmp_path):
    frozen = []

    def progress(text):
        if text == "round 1 of 2: market":
            frozen.append(process_of(tmp_path / "run", 1))
            frozen[0].suspend()

    summary = play("quickstart", WIDE | {"rounds": 2, "network.lost_after_s": 2}, 2, progress=progress)
    assert summary["events"] == ["round 1: region-1 fell silent", "round 2: region-1 rejoined"]
    assert (summary["rounds"], summary["violations"]) == (2, [])
    wait_until(lambda: not frozen[0].is_running(), 30)

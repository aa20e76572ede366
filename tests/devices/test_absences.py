"""Devices that die, stay away, are cloned or run other code: real agents, a real broker and the command."""

import json
import os
import re
import shutil
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.edge.mqtt.presence import decode_presence, presence_topic
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.runner import start_run
from support.fleet import agent_of, broker_of, client, heard_until, running, write_fleet
from support.processes import Command, wait_until
from support.runs import FUSION, fusion, fusion_json, play_in_memory, rows

ROOT = Path(__file__).parents[2]
DEVICES = {
    "office": ["auctioneer"],
    "corner": ["es-1", "group-1"],
    "rest": ["es-[2-9]", "group-[2-9]", "[uv]*"],
}
CONTRACTS = "SELECT round, es, vehicle, tasks, round(price, 6) FROM contracts ORDER BY 1, 2"


@pytest.fixture
def fleet(tmp_path):
    """Its `agents` are running. One that a test starts itself goes on `stack`."""
    fleet = write_fleet(tmp_path, DEVICES, wait_s=1)
    with broker_of(fleet), ExitStack() as fleet.stack:
        fleet.agents = {name: fleet.stack.enter_context(agent_of(fleet, name)) for name in DEVICES}
        for name in DEVICES:
            await_state(fleet, name, "up")
        yield fleet


def await_state(fleet, device, state):
    with client(fleet.operator, presence_topic(device)) as link:
        heard_until(link, lambda _, payload: decode_presence(payload).state == state)


def kill(fleet, device):
    fleet.agents[device].kill()
    await_state(fleet, device, "lost")


def status(fleet):
    done = fusion("deploy", fleet.file, "--status", env=os.environ | {"COLUMNS": "200"})
    return done.stdout + done.stderr


def test_when_the_auctioneers_device_dies_for_good_later_rounds_have_their_market(fleet, tmp_path):
    scenario = load_scenario("quickstart", {"network.lost_after_s": 1})

    def strike(text):
        if text == "round 1 of 3: market":
            kill(fleet, "office")

    summary = start_run(scenario, EngineOptions(fleet=fleet.file), tmp_path / "run", strike)
    with closing(sqlite3.connect(tmp_path / "run" / "run.db")) as db:
        calm = rows(play_in_memory({"rounds": 3})[1].db, CONTRACTS)
        assert rows(db, CONTRACTS) == [contract for contract in calm if contract[0] > 1] != []
    assert "round 2: auctioneer moved to corner" in summary["events"]
    [absence] = summary["absences"]
    assert (absence["actors"], absence["rounds"], absence["markets_lost"]) == (["auctioneer"], [1], 1)


@pytest.mark.slow
def test_a_dead_device_can_be_left_out_of_a_new_run_and_of_a_resumed_one_and_rejoins(fleet, tmp_path):
    kill(fleet, "corner")
    refused = fusion("run", "--fleet", fleet.file, cwd=tmp_path)
    assert (refused.returncode, "add --allow-missing" in refused.stderr) == (1, True)

    where, folder = ("--fleet", fleet.file, "--allow-missing"), tmp_path / "run"
    with Command("run", "--rounds", 60, "--out", folder, *where) as run:
        run.read_until("round 1 ended without es-1, group-1")
        run.read_until("round 3")
    with Command("run", "--resume", folder, *where) as run:
        run.read_until("ended without es-1, group-1")
        run.process.suspend()
        fleet.stack.enter_context(agent_of(fleet, "corner"))
        await_state(fleet, "corner", "up")
        run.process.resume()
        assert run.finish() == 0, run.stderr
    summary = json.loads((folder / "summary.json").read_text())
    [absence] = summary["absences"]
    last = absence["rounds"][-1]
    assert (absence["actors"], absence["rounds"]) == (["es-1", "group-1"], list(range(1, last + 1)))
    assert f"round {last + 1}: corner rejoined" in summary["events"]
    with closing(sqlite3.connect(folder / "run.db")) as db:
        [(tasks,)] = rows(db, "SELECT sum(tasks) FROM demand WHERE es = 'es-1' AND round <= ?", last)
        [(slots,)] = rows(db, "SELECT slots FROM es WHERE id = 'es-1'")
    assert (absence["failed"], absence["slots_lost"]) == (tasks, slots * last)
    assert f"passed, but actors were absent in {last} of 60 rounds" in run.stdout
    assert (
        f"es-1, group-1 in rounds 1-{last}: {tasks:,} failed tasks, {slots * last:,} slots lost" in run.stdout
    )


@pytest.mark.slow
def test_a_cloned_card_is_named_by_its_agents_by_the_status_and_by_a_run(fleet, tmp_path):
    card = shutil.copytree(fleet.bundle_path("corner"), tmp_path / "card")
    with running([FUSION, "node", card]):
        wait_until(lambda: "Was this card cloned?" in fleet.agents["corner"].log.read_text())
        wait_until(lambda: "corner has two agents with one identity" in status(fleet))
        done = fusion("run", "--fleet", fleet.file, cwd=tmp_path)
        assert (done.returncode, "corner has two agents with one identity" in done.stderr) == (1, True)
    wait_until(lambda: fusion("deploy", fleet.file, "--status").returncode == 0)


@pytest.mark.slow
def test_an_agent_that_is_only_restarted_is_not_taken_for_a_clone(fleet, tmp_path):
    kill(fleet, "corner")
    agent = fleet.stack.enter_context(agent_of(fleet, "corner"))
    await_state(fleet, "corner", "up")
    assert fusion_json("run", "--fleet", fleet.file, "--rounds", 1, cwd=tmp_path)["events"] == []
    assert "cloned" not in agent.log.read_text()


@pytest.mark.slow
def test_the_status_shows_a_live_run_and_the_causes_of_drops_but_no_killed_run(fleet, tmp_path):
    with client(fleet.operator, "fusion/none") as link:
        for topic in ("fusion/abc/rest/corner", "fusion/abc/rest/corner", "fusion/abc/conductor/corner"):
            link.publish(topic, b"junk")
        link.publish("fusion/abc/conductor/corner", b'{"v": 2}')
    wait_until(lambda: "refused a run" in fleet.agents["corner"].log.read_text())
    fleet.agents["corner"].terminate()
    await_state(fleet, "corner", "stopped")
    assert "corner dropped publishes: 1 malformed, 1 version, 2 wrong run" in status(fleet)

    with Command("run", "--fleet", fleet.file, "--allow-missing", "--rounds", 5000, cwd=tmp_path) as run:
        run.read_until("round 2")
        run_id = re.search(r"run (\w+) began", fleet.agents["rest"].log.read_text())[1]
        assert run_id in status(fleet)
    wait_until(lambda: run_id not in status(fleet), 30)


@pytest.mark.slow
def test_a_device_with_the_same_version_and_other_code_is_refused(fleet, tmp_path):
    for name in ("actors", "configs", "edge", "onnx_models", "runtime"):
        shutil.copytree(ROOT / name, tmp_path / "site" / "fusion_edge" / name)
    other = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    ours = fusion("--version").stdout
    assert re.fullmatch(r"fusion-edge \d+\.\d+\.\d+\+\w+\n", ours)
    assert fusion("--version", env=other).stdout == ours

    with (tmp_path / "site" / "fusion_edge" / "actors" / "es.py").open("a") as file:
        file.write("PATCHED = True\n")
    kill(fleet, "corner")
    with running([FUSION, "node", fleet.bundle_path("corner")], env=other):
        await_state(fleet, "corner", "up")
        done = fusion("run", "--fleet", fleet.file, cwd=tmp_path)
    assert done.returncode == 1
    assert re.search(r"corner runs fusion-edge \S+, but this is \S+ \(the code differs\)", done.stderr)

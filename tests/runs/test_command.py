"""`fusion run` on the in-memory engine, and what it says to bad input."""

import json
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from fusion_edge.configs import InputError, RunError, load_scenario
from fusion_edge.runtime import run
from fusion_edge.runtime.engines.brokers.own_broker import free_port, own_broker
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.runner import resume_run
from fusion_edge.runtime.store.folder import claim
from support.processes import namespaced
from support.runs import FUSION, fusion, fusion_json, play_in_memory, rows

PROMISED_KEYS = {
    *("format", "method", "engine", "seed", "rounds", "out", "actors", "ray_actors", "tasks", "offloaded"),
    *("contracts", "welfare", "sw_paper", "auctioneer_surplus", "max_regret", "online_efficiency"),
    *("interactions", "messages", "doi_s", "ecoi_j", "publishes"),
}


def dump(folder):
    with closing(sqlite3.connect(folder / "run.db")) as db:
        return [line for line in db.iterdump() if not line.startswith('INSERT INTO "run"')]


def refusal(*arguments, **options):
    done = fusion(*arguments, **options)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Traceback" not in done.stderr
    return done.stderr


def test_a_run_in_memory_repeats_exactly_from_its_folder_in_another_process(tmp_path):
    first = fusion_json(
        "run", "--engine", "local", "--seed", 5, "--set", "network.loss=0.1", "--out", tmp_path / "a"
    )
    again = fusion_json("run", tmp_path / "a" / "scenario.toml", "--engine", "local", "--out", tmp_path / "b")
    assert first.keys() >= PROMISED_KEYS
    assert first == json.loads((tmp_path / "a" / "summary.json").read_text())
    assert first | {"out": None} == again | {"out": None}
    assert dump(tmp_path / "a") == dump(tmp_path / "b")


def test_the_table_shows_each_stage_and_the_folder(tmp_path):
    done = fusion("run", "--engine", "local", "--rounds", 1, "--out", tmp_path / "[red]x")
    summary = json.loads((tmp_path / "[red]x" / "summary.json").read_text())
    assert "round 1 of 1" in done.stderr
    assert f"{summary['welfare']:,.1f} cents" in done.stdout
    assert str(tmp_path / "[red]x") in done.stdout
    for stage, figures in summary["stages"].items():
        counts, costs = (line.split() for line in done.stdout.splitlines() if line.split()[:1] == [stage])
        assert counts[1:3] == [str(figures["messages"]), str(figures["interactions"])]
        keys = ("doi_s", "ecoi_j", "doi_measured_s", "ecoi_measured_j")
        assert costs[1:] == [f"{figures[key]:.2f}" for key in keys]


def test_doi_and_ecoi_follow_from_the_messages_that_were_sent():
    """With fixed delays and powers, each interaction has a known cost."""
    fixed = {"signalling.delay_ms": 8, "users.transmit_power_w": 0.3}
    summary, store = play_in_memory(fixed | {"es.transmit_power_w": 13, "vehicles.transmit_power_w": 13})
    roles = dict(rows(store.db, "SELECT role, count(*) FROM messages GROUP BY role"))
    assert roles["request"] == roles["answer"]
    assert summary["messages"] == sum(roles.values())
    assert summary["interactions"] == roles["request"] + roles["notice"]
    for stage, watts in (("market", 26), ("pricing", 26), ("scheduling", 13.3)):
        figures = summary["stages"][stage]
        assert figures["interactions"] > 0
        assert figures["doi_s"] == pytest.approx(0.008 * figures["interactions"])
        assert figures["ecoi_j"] == pytest.approx(0.008 * figures["interactions"] * watts)
    assert rows(store.db, "SELECT count(*) FROM messages WHERE role = 'request' AND measured_s IS NULL") == [
        (0,)
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "es.cuont=3"], "es.count"),
        (["--set", "es.slots=[8, 6]"], "lower number first"),
        (["--rounds", "0"], "rounds"),
        (["--method", "fuison"], "fusion"),
        (["tabel5"], "Did you mean table5?"),
        (["--sites", "nowhere.csv"], "nowhere.csv"),
        (["--broker", "http://user:secret@127.0.0.1"], "should look like mqtt://"),
        (["--set", "network.loss=0.1"], "--engine local"),
        (["--own-broker", "amqtt", "--engine", "local"], "Leave out --own-broker"),
        (["--own-broker", "amqtt", "--broker", "127.0.0.1"], "Leave out --own-broker"),
        (["--allow-missing"], "needs --fleet"),
        (["--resume", "."], "not a run folder"),
        (["--resume", ".", "--seed", "1"], "--resume takes the scenario"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path, arguments, words):
    message = refusal("run", *arguments, cwd=tmp_path)
    assert words in message
    assert "secret" not in message
    assert list(tmp_path.iterdir()) == []


def test_a_broker_that_cannot_be_used_is_named_before_ray_starts(tmp_path):
    def complaint(url):
        with pytest.raises(InputError) as error:
            run(broker=url, out=tmp_path / "run", progress=pytest.fail)
        return str(error.value)

    port = free_port()
    assert f"cannot reach the broker at mqtt://127.0.0.1:{port}" in complaint(f"127.0.0.1:{port}")
    with own_broker() as broker:
        assert "cannot use the broker" in complaint(f"mqtt://fusion:wrong@127.0.0.1:{broker.port}")
    with socket.create_server(("127.0.0.1", 0)) as mute:
        assert "does not answer" in complaint(f"127.0.0.1:{mute.getsockname()[1]}")
    assert not (tmp_path / "run").exists()


def test_a_folder_in_use_is_never_overwritten(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not an empty folder"):
        run(engine="local", out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_resuming_refuses_a_live_run_changed_files_and_a_later_format(tmp_path):
    sites, folder = tmp_path / "sites.csv", tmp_path / "run"
    sites.write_text("x,y\n0,0\n100,0\n")
    summary = run(load_scenario(changes={"data.sites": sites, "rounds": 1}), engine="local", out=folder)

    def resume():
        return resume_run(folder, EngineOptions, lambda text: None)

    assert resume() == summary
    with claim(folder), pytest.raises(InputError, match="another run is writing"):
        resume()
    sites.write_text("x,y\n0,0\n200,0\n")
    with pytest.raises(InputError, match="have changed"):
        resume()
    with closing(sqlite3.connect(folder / "run.db")) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="has format 99"):
        resume()


def test_a_run_that_fails_its_check_says_so_and_keeps_its_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("fusion_edge.actors.scheduling.movers.Movers._think", lambda *_: ())
    with pytest.raises(RunError, match=r"failed its check\. In round 1: a user could still gain"):
        run(engine="local", out=tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["violations"]
    with pytest.raises(RunError, match="failed its check"):
        resume_run(tmp_path, EngineOptions, pytest.fail)


def test_a_run_on_a_fleet_does_not_quietly_go_on_without_it(tmp_path):
    run(engine="local", out=tmp_path)
    with closing(sqlite3.connect(tmp_path / "run.db")) as db, db:
        db.execute("UPDATE rounds SET figures = NULL WHERE round = 3")
        db.execute("""UPDATE run SET value = '["--fleet"]' WHERE key = 'flags'""")
    with pytest.raises(InputError, match="began with --fleet"):
        resume_run(tmp_path, lambda engine: EngineOptions("ray"), pytest.fail)


def test_a_full_disk_is_named_and_leaves_finished_rounds_to_resume(tmp_path):
    (tmp_path / "disk").mkdir()
    query = "SELECT count(figures) FROM rounds"
    count = f"import sqlite3; print(*sqlite3.connect('disk/run/run.db').execute('{query}'))"
    script = """
        "$1" run --engine local --rounds 20 --out disk/run; echo $?
        "$2" -c "$3"
        mount -o remount,size=64m disk && "$1" run --resume disk/run --json
    """
    prefix = namespaced("-m", f"cd '{tmp_path}' && mount -t tmpfs -o size=4m none disk")
    command = [*prefix, "sh", "-c", script, "sh", FUSION, sys.executable, count]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, check=False)
    exit_code, finished, summary = done.stdout.splitlines()
    assert exit_code == "1"
    assert "disk is full" in done.stderr
    assert "Traceback" not in done.stderr
    assert 0 < int(finished.strip("(,)")) < 20
    assert json.loads(summary)["rounds"] == 20

"""Runs on real Ray and real brokers."""

import json
import os
import re
import shutil
import signal
import sqlite3
import subprocess
from contextlib import ExitStack, closing
from unittest.mock import patch

import pytest
from fusion_edge.runtime.engines.brokers.own_broker import own_broker
from support.processes import Command, namespaced, need, wait_until
from support.runs import fusion_json, play_in_memory, rows

CONTRACTS = (
    "SELECT round, es, vehicle, stop, tasks, price, reward FROM contracts JOIN routes USING (round, vehicle)"
)
PACKED = ("run", "--placement", "packed")


def contracts_in(folder):
    with closing(sqlite3.connect(folder / "run.db")) as db:
        return sorted(rows(db, CONTRACTS))


def contracts_in_memory(rounds, seed=0):
    return sorted(rows(play_in_memory({"rounds": rounds, "seed": seed})[1].db, CONTRACTS))


def test_quickstart_has_a_ray_actor_for_each_entity_and_signs_what_memory_signs(tmp_path):
    with Command("run", "--json", cwd=tmp_path) as run:
        assert run.finish() == 0, run.stderr
        assert run.survivors() == []
    summary = json.loads(run.stdout)
    assert summary["ray_actors"] == sum(summary["actors"].values()) < len(run.descendants)
    assert summary["contracts"] > 0
    assert summary["offloaded_to_uavs"] > 0
    [folder] = (tmp_path / "runs").iterdir()
    assert contracts_in(folder) == contracts_in_memory(summary["rounds"])


def test_a_default_run_stays_on_loopback(tmp_path):
    """It is traced in a namespace with no way out, so a failure reaches nobody either."""
    need("strace", "ip")
    trace = tmp_path / "trace"
    calls = "trace=connect,bind,listen,sendto,sendmsg,sendmmsg"
    strace = [
        "strace",
        "--seccomp-bpf",
        "-f",
        "-qqyy",
        "-s0",
        "-e",
        "signal=none",
        "-e",
        calls,
        "-o",
        str(trace),
    ]
    prefix = [*namespaced("-n", "ip link set lo up"), *strace]
    with Command(*PACKED, "--rounds", 1, prefix=prefix, cwd=tmp_path) as run:
        assert run.finish() == 0, run.stderr
    text = trace.read_text()
    # A client binds port 0 of any address before it connects. What listens shows in its `listen`.
    calls = r"(?:connect|send\w+|bind(?!.*htons\(0\)))"
    contacted = set(re.findall(calls + r'\(.*?(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', text))
    listening = set(re.findall(r"listen\(\d+<TCP(?:v6)?:\[\[?([^>]*?)\]?(?::\d+)?\]>", text))
    for hosts in (contacted, listening):
        assert hosts
        assert hosts <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


@pytest.mark.slow
def test_two_runs_at_once_publish_exactly_what_a_subscriber_counts_on_either_broker(tmp_path):
    need("mosquitto", "mosquitto_sub", "mosquitto_pub")
    with ExitStack() as stack:
        runs = []
        for seed, program in enumerate([shutil.which("mosquitto"), None]):
            with patch("shutil.which", return_value=program):
                broker = stack.enter_context(own_broker())
            login = ["-h", broker.host, "-p", str(broker.port), "-u", broker.username, "-P", broker.password]
            heard = tmp_path / f"heard-{seed}"
            listen = ["mosquitto_sub", *login, "-t", "fusion/#", "-t", "mark/#", "-F", "%t"]
            subscriber = stack.enter_context(
                subprocess.Popen(listen, stdout=stack.enter_context(heard.open("w")))
            )
            stack.callback(subscriber.terminate)

            def hears(mark, login=login, heard=heard):
                subprocess.run(["mosquitto_pub", *login, "-t", mark, "-n"], check=True, timeout=20)
                return mark in heard.read_text()

            wait_until(lambda hears=hears: hears("mark/start"))
            url = f"mqtt://{broker.username}@{broker.host}:{broker.port}"
            arguments = (
                *PACKED,
                "--rounds",
                2,
                "--seed",
                seed,
                "--broker",
                url,
                "--out",
                tmp_path / str(seed),
            )
            environment = os.environ | {"FUSION_BROKER_PASSWORD": broker.password}
            runs.append((stack.enter_context(Command(*arguments, "--json", env=environment)), hears, heard))

        for seed, (run, hears, heard) in enumerate(runs):
            assert run.finish() == 0, run.stderr
            wait_until(lambda hears=hears: hears("mark/end"))
            topics = [topic for topic in heard.read_text().split() if topic.startswith("fusion/")]
            assert len(topics) == json.loads(run.stdout)["publishes"]
            assert contracts_in(tmp_path / str(seed)) == contracts_in_memory(2, seed)


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["Ray actors", "round 2"])
def test_ctrl_c_leaves_no_process_behind(tmp_path, moment):
    with Command(*PACKED, "--rounds", 500, cwd=tmp_path) as run:
        run.read_until(moment)
        os.killpg(run.process.pid, signal.SIGINT)
        assert run.finish() == 130
        assert "Traceback" not in run.stderr
        assert run.descendants
        assert run.survivors() == []


@pytest.mark.slow
def test_an_error_in_an_actor_ends_the_run_and_leaves_no_process_behind(tmp_path):
    (tmp_path / "broken.py").write_text("class Guess:\n    def forecast(self, *_):\n        return [-1]\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    with Command(*PACKED, "--set", "forecast.forecaster=broken:Guess", cwd=tmp_path, env=environment) as run:
        assert run.finish() == 1
        assert re.search(r"es-\d: plug-in broken:Guess failed", run.stderr)
        assert run.survivors() == []


@pytest.mark.slow
def test_a_killed_run_leaves_no_process_and_resumes_after_its_last_finished_round(tmp_path):
    folder = tmp_path / "run"
    with Command(*PACKED, "--rounds", 12, "--out", folder) as run:
        run.read_until("round 3 of 12: scheduling")
        run.process.kill()
        run.finish()
        wait_until(lambda: not run.survivors(), 60)
    with closing(sqlite3.connect(folder / "run.db")) as db:
        assert rows(db, "PRAGMA integrity_check") == [("ok",)]
        [(finished,)] = rows(db, "SELECT count(figures) FROM rounds")
        kept = rows(db, "SELECT * FROM messages WHERE round <= ?", finished)
    assert 2 <= finished < 12

    summary = fusion_json("run", "--resume", folder, "--engine", "local")
    assert summary["rounds"] == 12
    assert contracts_in(folder) == contracts_in_memory(12)
    with closing(sqlite3.connect(folder / "run.db")) as db:
        assert rows(db, "SELECT * FROM messages WHERE round <= ?", finished) == kept
        assert rows(db, "SELECT count(*) FROM assignments") == [(summary["tasks"],)]

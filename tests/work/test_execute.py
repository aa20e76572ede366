"""`fusion run --execute`: tasks really travel through a broker and run."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.edge.mqtt.broker_address import parse_broker_url
from fusion_edge.runtime.checker.check import Checker
from fusion_edge.runtime.runner import CheckFailed, resume_run, start_run
from fusion_edge.runtime.store.store import Store
from playwright.sync_api import expect
from support.brokers import InThreads, Mosquitto
from support.fleet import client
from support.runs import fusion, fusion_json, play_in_memory, rows
from support.watching import visit

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
SMALL = {
    "rounds": 1,
    "humans.count": 6,
    "machines.count": 6,
    "es.count": 2,
    "es.slots": 3,
    "work.scale": 5e-5,
    "routing.router": "colony",
}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as own:
        yield own


def options(broker):
    return InThreads(broker=broker.url, placement="packed", execute=True)


def execute(broker, folder, changes, name="quickstart"):
    return start_run(load_scenario(name, SMALL | changes), options(broker), folder, print)


def table(folder, query):
    with closing(sqlite3.connect(folder / "run.db")) as db:
        return rows(db, query)


def test_each_task_crosses_the_broker_apart_from_signalling_and_is_verified(broker, tmp_path):
    with client(parse_broker_url(broker.url), "fusion-work/+/task/#") as tap:
        summary = execute(broker, tmp_path, {})
        tap.catch_up(10)
        sent = {
            json.loads(line)["user"]: len(data)
            for _, payload in tap.receive(1)
            for line, data in [payload.split(b"\n", 1)]
            if data
        }
    assert (summary["executed"], summary["violations"]) == (summary["tasks"], [])
    assert 0 < summary["offloaded"] == summary["payloads"]["done"] < summary["tasks"]
    query = """SELECT user, CAST(data_bits * 5e-5 / 8 AS INTEGER) FROM users JOIN assignments USING (user)
               WHERE provider NOT NULL"""
    assert sent == dict(table(tmp_path, query))
    query = """SELECT executions.host = actors.host, modelled_s / outcomes.latency_s,
                      executions.latency_s >= run_s
               FROM executions JOIN users USING (user) JOIN outcomes USING (user)
               JOIN actors ON id = coalesce(provider, user_group)"""
    assert table(tmp_path, query) == [(1, pytest.approx(5e-5), 1)] * 12
    ((late,),) = table(
        tmp_path,
        "SELECT count(*) FROM executions JOIN users USING (user) WHERE latency_s > deadline_s * 5e-5",
    )
    assert summary["missed_deadlines_measured"] == late > summary["missed_deadlines"]
    assert summary["contracted_tasks"] == play_in_memory(SMALL)[0]["contracted_tasks"]


@pytest.mark.parametrize(
    "changes",
    [
        {"data.task_model": EXAMPLES / "digits.onnx"},
        {"work.workloads": "workloads:Reverse", "time.timeslots": 2},
    ],
    ids=["onnx", "own, with time"],
)
def test_other_workloads_are_verified_too(broker, tmp_path, changes):
    summary = execute(broker, tmp_path, changes)
    assert summary["executed"] == summary["tasks"] == summary["execution"]["all"]["tasks"] > 0
    assert summary["payloads"]["done"] == summary["offloaded"] > 0


def test_wrong_results_fail_the_check_and_errors_only_their_tasks(broker, tmp_path):
    with pytest.raises(CheckFailed, match="are not what the workload gives") as failure:
        execute(broker, tmp_path / "wrong", {"work.workloads": "workloads:Fickle"})
    assert (failure.value.summary["executed"], failure.value.summary["execution"]["wrong"]) == (0, 12)
    summary = execute(broker, tmp_path / "picky", {"work.workloads": "workloads:Picky"})
    assert 0 < summary["executed"] == 12 - summary["execution"]["failed"] < 12
    assert all("ValueError: odd" in text for text in summary["execution"]["errors"])


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured") / "run"
    return folder, fusion_json("run", EXAMPLES / "measured.toml", "--execute", "--rounds", 2, "--out", folder)


def test_on_ray_the_model_gets_the_speeds_that_hosts_measure(measured):
    folder, summary = measured
    assert summary["executed"] == summary["tasks"] > summary["offloaded"] > 0
    speeds = "SELECT id, speed_hz FROM actors JOIN hosts USING (host) WHERE kind = 'es' ORDER BY 1"
    assert table(folder, "SELECT id, compute_hz FROM es ORDER BY 1") == table(folder, speeds)
    query = """SELECT DISTINCT local_hz = speed_hz
               FROM users JOIN actors ON id = user_group JOIN hosts USING (host)"""
    assert table(folder, query) == [(1,)]


def test_the_report_plots_each_host_and_the_tables_have_each_task(measured, browser):
    folder, summary = measured
    groups = table(
        folder, "SELECT host, provider IS NULL, count(*) FROM executions WHERE round = 2 GROUP BY 1, 2"
    )
    with visit(browser, (folder / "report.html").as_uri()) as page:
        expect(page.locator("#executions .point")).to_have_count(
            sum(own[2] for own in groups), timeout=30_000
        )
        for host, local, _ in groups:
            expect(page.locator("#execution-hosts")).to_contain_text(
                f"{host}, {'local' if local else 'offloaded'}"
            )
    assert fusion("report", folder, "--csv").returncode == 0
    assert len((folder / "executions.csv").read_text().splitlines()) == 1 + summary["tasks"]


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("DELETE FROM executions WHERE rowid = 1", "exactly one result"),
        ("INSERT INTO executions SELECT * FROM executions WHERE rowid = 1", "exactly one result"),
        ("UPDATE executions SET provider = 'es-9' WHERE rowid = 1", "ran elsewhere"),
    ],
)
def test_the_checker_notices_a_task_that_was_lost_doubled_or_misplaced(measured, sql, words):
    with closing(Store.open(measured[0], write=True)) as store:
        store.db.execute(sql)
        assert words in " ".join(Checker(store.db).check(1).violations)


def test_a_resumed_run_goes_on_executing_at_the_same_speeds(broker, tmp_path):
    first = execute(broker, tmp_path, {"rounds": 2}, EXAMPLES / "measured.toml")
    speeds = table(tmp_path, "SELECT DISTINCT local_hz FROM users ORDER BY 1")
    with closing(sqlite3.connect(tmp_path / "run.db")) as db, db:
        db.execute("UPDATE rounds SET figures = NULL WHERE round = 2")
    assert "local engine has no broker" in fusion("run", "--resume", tmp_path, "--engine", "local").stderr
    summary = resume_run(tmp_path, lambda engine: InThreads(broker=broker.url, placement="packed"), print)
    assert summary["executed"] == first["executed"] == summary["tasks"]
    assert table(tmp_path, "SELECT DISTINCT local_hz FROM users ORDER BY 1") == speeds


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--engine", "local"], "the local engine has no broker"),
        (["--set", "work.scale=1"], "work.max_bytes is 1,000,000"),
        (["--set", "work.workloads=onnx"], "--task-model"),
        (["--set", "work.workloads=nowhere:Thing"], "nowhere is not installed"),
        (["--set", "work.workloads=shell"], "should be compute, onnx"),
        (["--task-model", __file__], "test_execute.py: the workload onnx cannot be used"),
        (["--task-model", "missing.onnx"], "missing.onnx"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(arguments, words, tmp_path):
    done = fusion("run", "--execute", *arguments, "--out", tmp_path / "run")
    assert (done.returncode, words in done.stderr, (tmp_path / "run").exists()) == (2, True, False), (
        done.stderr
    )

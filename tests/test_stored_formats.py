"""What earlier formats stored still opens whole. The fixtures are never regenerated."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.configs.fleet import load_fleet
from fusion_edge.edge.work.login import read_login
from fusion_edge.runtime.checker.check import Checker
from fusion_edge.runtime.store.store import Store
from support import runs
from support.in_process import fusion, fusion_json
from support.regions import assert_is_one_sound_run
from support.runs import play_in_memory, rows
from support.stored import unpacked

STORED = Path(__file__).parent / "fixtures" / "format-1"
SUMMARY = json.loads((STORED / "run" / "summary.json").read_text())


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "run", tmp_path / "run")


def test_a_short_scenario_still_means_what_its_run_spelt_out():
    assert load_scenario(STORED / "scenario.toml") == load_scenario(STORED / "run" / "scenario.toml")


def test_a_fleet_file_opens():
    fleet = load_fleet(STORED / "fleet.toml")
    assert list(fleet.devices["pi-1"].actors) == ["es-1", "uav-1-*"]
    assert fleet.pins[0].labels == {"site": "depot"}


def test_a_model_forecasts_what_it_did(folder):
    _, store = play_in_memory({"data.model": STORED / "model.onnx", "rounds": 2}, STORED / "scenario.toml")
    query = "SELECT tasks FROM forecasts ORDER BY round, es"
    with closing(sqlite3.connect(folder / "run.db")) as db:
        assert sum(rows(store.db, query), ()) == pytest.approx(sum(rows(db, query), ()), rel=1e-4)


def test_every_figure_of_a_run_can_be_recomputed(folder):
    with closing(Store.open(folder)) as store:
        for number, stored in rows(store.db, "SELECT round, figures FROM rounds"):
            figures, violations, *_ = Checker(store.db).check(number)
            assert violations == []
            assert {name: figures[name] for name in json.loads(stored)} == pytest.approx(json.loads(stored))


def test_a_run_can_be_reported_and_resumed(folder):
    assert fusion("report", folder, "--csv").returncode == 0
    assert len((folder / "messages.csv").read_text().splitlines()) == 1 + SUMMARY["messages"]
    with closing(sqlite3.connect(folder / "run.db")) as db, db:
        db.execute("UPDATE rounds SET figures = NULL WHERE round = 2")
    summary = fusion_json("run", "--resume", folder)
    assert summary.keys() >= SUMMARY.keys()
    assert (summary["rounds"], summary["tasks"]) == (2, SUMMARY["tasks"])


def play_round_2_again(folder):
    """Returns the stored summary and the new one."""
    old = json.loads((folder / "summary.json").read_text())
    with closing(sqlite3.connect(folder / "run.db")) as db, db:
        db.execute("UPDATE rounds SET figures = NULL WHERE round = 2")
    summary = fusion_json("run", "--resume", folder)
    assert summary.keys() >= old.keys()
    return old, summary


@pytest.fixture(params=["fusion-plus", "pur-online"])
def format_2(request, tmp_path):
    return unpacked(f"format-2/{request.param}", tmp_path)


def test_a_run_of_format_3_keeps_its_figures_and_goes_on_as_it_would_have(tmp_path):
    folder = unpacked("format-3/fusion-plus", tmp_path)
    test_a_run_of_format_2_keeps_its_figures_and_its_file(folder)
    old, summary = play_round_2_again(folder)
    for key in ("tasks", "contracted_tasks", "welfare", "ceiling"):
        assert summary[key] == pytest.approx(old[key])
    with closing(sqlite3.connect(folder / "run.db")) as db:
        assert rows(db, "SELECT DISTINCT round, timeslot FROM users ORDER BY round") == [(1, 1), (2, 1)]
        assert rows(db, "SELECT DISTINCT round FROM outlooks ORDER BY round") == [(1,), (2,)]


def test_a_run_of_format_4_keeps_its_figures_and_goes_on_as_it_would_have(tmp_path):
    folder = unpacked("format-4/city", tmp_path)
    test_a_run_of_format_2_keeps_its_figures_and_its_file(folder)
    old, summary = play_round_2_again(folder)
    assert (summary["executed"], summary["execution"], summary["violations"]) == (0, None, [])
    for key in ("tasks", "contracted_tasks", "welfare", "ceiling", "handovers", "flights"):
        assert summary[key] == pytest.approx(old[key])


def test_a_run_with_real_tasks_of_format_5_keeps_its_figures(tmp_path):
    folder = unpacked("format-5/executed", tmp_path)
    test_a_run_of_format_2_keeps_its_figures_and_its_file(folder)
    old, summary = json.loads((folder / "summary.json").read_text()), fusion_json("run", "--resume", folder)
    assert (summary["executed"], summary["execution"]) == (old["tasks"], old["execution"])


def test_a_service_of_format_5_goes_on_with_its_contracts_and_its_totals(tmp_path):
    folder, query = unpacked("format-5/service", tmp_path), "SELECT es, vehicle, tasks, price FROM contracts"
    before = fusion_json("watch", folder, "--once")
    with closing(Store.open(folder)) as store:
        signed = rows(store.db, f"{query} WHERE round = 6")
    summary = runs.fusion_json("serve", "--out", folder, "--rounds", 1)
    after = fusion_json("watch", folder, "--once")
    assert summary["violations"] == [] and after["service"]["tasks"] == before["service"]["tasks"]
    with closing(Store.open(folder)) as store:
        assert signed and rows(store.db, f"{query} WHERE round = 6") == signed
        assert store.finished_rounds() == 6


def test_a_run_of_format_6_keeps_its_figures(tmp_path):
    test_every_figure_of_a_run_can_be_recomputed(unpacked("format-6/run", tmp_path))


@pytest.mark.parametrize(("name", "whole_rounds"), [("regions", [1, 3]), ("regions-city", [1, 2])])
def test_a_run_in_regions_of_format_6_keeps_its_summary(name, whole_rounds, tmp_path):
    folder = unpacked(f"format-6/{name}", tmp_path)
    stored = json.loads((folder / "summary.json").read_text())
    summary = fusion_json("run", "--resume", folder)
    assert {key: summary[key] for key in stored} == stored | {"out": str(folder)}
    assert_is_one_sound_run(folder, summary, whole_rounds)


def test_a_regions_own_folder_cannot_be_resumed_as_if_it_were_the_run(tmp_path):
    folder = unpacked("format-6/regions-interrupted", tmp_path) / "regions" / "2"
    done = fusion("run", "--resume", folder)
    assert (done.returncode, "holds only region 2 of a run" in done.stderr) == (2, True)


def test_a_clients_file_opens():
    login = read_login(STORED.parent / "format-5" / "client.json")
    assert (login.broker.host, login.broker.username, login.broker.tls) == ("127.0.0.1", "fusion", False)


def test_a_run_of_format_2_keeps_its_figures_and_its_file(format_2):
    before = (format_2 / "run.db").read_bytes()
    test_every_figure_of_a_run_can_be_recomputed(format_2)
    assert fusion("report", format_2, "--csv").returncode == 0
    assert (format_2 / "run.db").read_bytes() == before


def test_a_run_of_format_2_goes_on_with_the_auction_and_the_router_that_it_began_with(format_2):
    old, summary = play_round_2_again(format_2)
    assert (summary["rounds"], summary["tasks"], summary["violations"]) == (2, old["tasks"], [])
    # The first round has no ceiling, so the run has none.
    assert (summary["ceiling"], summary["plans"]["ants"]) == (None, 0)
    with closing(sqlite3.connect(format_2 / "run.db")) as db:
        kinds = rows(db, "SELECT DISTINCT kind FROM messages WHERE round = 2 AND kind IN ('bid', 'outlook')")
        assert kinds == [("bid",)] * (old["method"] == "fusion-plus")
        assert rows(db, "PRAGMA user_version") == [(6,)]


@pytest.mark.parametrize(
    ("text", "router"),
    [
        ("format = 1", "colony"),
        ("format = 1\nrouting.ants = 3", "colony"),
        ("format = 1\nrouting.router = 'ants'", "ants"),
        ("format = 2", "ants"),
        ("seed = 1", "ants"),
    ],
)
def test_a_scenario_of_format_1_keeps_its_router(text, router, tmp_path):
    (tmp_path / "own.toml").write_text(text)
    assert load_scenario(tmp_path / "own.toml").routing.router == router

"""What format 1 stored still opens whole. The fixtures are never regenerated."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.configs.fleet import load_fleet
from fusion_edge.runtime.checker.check import Checker
from fusion_edge.runtime.store.store import Store
from support.runs import fusion, fusion_json, play_in_memory, rows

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
            figures, violations, _ = Checker(store.db).check(number)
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

"""Whole runs on a map: every method, the checker, resuming, the commands and Ray."""

import math
import sqlite3
from contextlib import closing

import pytest
from fusion_edge.configs.methods import METHODS
from fusion_edge.runtime import run
from fusion_edge.runtime.checker.check import Checker
from support import runs
from support.in_process import fusion, fusion_json
from support.town import osm_xml, sites_csv


def ask(folder, query):
    with closing(sqlite3.connect(folder / "run.db")) as db:
        return db.execute(query).fetchall()


@pytest.fixture
def town(tmp_path):
    """The flags that put a command in the town."""
    (tmp_path / "town.osm").write_text(osm_xml())
    (tmp_path / "sites.csv").write_text(sites_csv())
    return "--sites", tmp_path / "sites.csv", "--roads", tmp_path / "town.osm"


@pytest.mark.parametrize(("method", "returns"), [*((name, False) for name in METHODS), ("fusion-plus", True)])
def test_every_method_passes_its_check(scenario_on, tmp_path, method, returns):
    scenario = scenario_on(osm_xml(), method=method, rounds=2, vehicles__return_to_depot=returns)
    summary = run(scenario, engine="local", out=tmp_path / "run")
    assert ask(tmp_path / "run", "SELECT violations FROM rounds") == [("[]",)] * 2
    assert bool(summary["contracts"]) == scenario.parts.auction.trades
    query = "SELECT round, vehicle, stop FROM {} ORDER BY 1, 2, 3"
    assert ask(tmp_path / "run", query.format("drives")) == ask(tmp_path / "run", query.format("contracts"))


@pytest.mark.parametrize(
    "truth",
    [
        "metres = metres * 1.01",
        "forward_mps = min(forward_mps, 1)",
        "backward_mps = min(backward_mps, 1)",
    ],
)
def test_the_checker_goes_by_the_streets_and_not_by_what_actors_made_of_them(scenario_on, tmp_path, truth):
    run(scenario_on(osm_xml(), rounds=1), engine="local", out=tmp_path / "run")
    with closing(sqlite3.connect(tmp_path / "run" / "run.db")) as db:
        db.row_factory = sqlite3.Row
        assert Checker(db).check(1).violations == []
        db.execute(f"UPDATE streets SET {truth}")
        assert any("trip cost" in text for text in Checker(db).check(1).violations)


def test_a_run_resumes_on_the_same_map_and_on_no_other(scenario_on, tmp_path):
    def stop(text):
        if text == "round 2 of 3: scheduling":
            raise KeyboardInterrupt

    scenario = scenario_on(osm_xml())
    run(scenario, engine="local", out=tmp_path / "whole")
    with pytest.raises(KeyboardInterrupt):
        run(scenario, engine="local", out=tmp_path / "broken", progress=stop)
    scenario.data.roads.write_text(osm_xml().replace('v="10"', 'v="20"'))
    assert "changed" in fusion("run", "--resume", tmp_path / "broken").stderr
    scenario.data.roads.write_text(osm_xml())
    fusion_json("run", "--resume", tmp_path / "broken")
    for table in ("streets", "drives", "routes", "rounds"):
        assert ask(tmp_path / "broken", f"SELECT * FROM {table}") == ask(
            tmp_path / "whole", f"SELECT * FROM {table}"
        )


def test_check_says_what_the_map_holds(town):
    roads = fusion_json("check", *town)["roads"]
    across_m, up_m, bend_m = 297.9, 333.6, 2 * math.hypot(74.5, 166.8)
    assert roads["length_m"] == roads["limited_m"] == pytest.approx(6 * across_m + 5 * up_m + bend_m, abs=1)
    assert roads["one_way_m"] == pytest.approx(2 * across_m, abs=0.2) and roads["furthest_site_m"] < 0.02
    assert "16% is one-way, and 100% has a speed limit" in fusion("check", *town).stdout
    assert fusion_json("check")["roads"] is None


@pytest.mark.slow
def test_audit_and_compare_take_a_map(town, tmp_path):
    fusion_json(
        "audit",
        "quickstart",
        *town,
        "--method",
        "fusion-plus",
        "--markets",
        1,
        "--grid",
        2,
        "--out",
        tmp_path / "audit",
    )
    arguments = "compare", "quickstart", "--methods", "fusion", "--trials", 1, "--workers", 1
    on_roads, straight = (
        fusion_json(*arguments, *flags, "--out", tmp_path / str(len(flags))) for flags in (town, town[:2])
    )
    assert on_roads["methods"] != straight["methods"]


@pytest.mark.slow
def test_ray_signs_what_memory_signs_with_the_map_sent_in_pieces(town, tmp_path):
    flags = *town, "--rounds", 1, "--placement", "packed", "--set", "network.max_packet_bytes=2000"
    runs.fusion_json("run", *flags, "--engine", "ray", "--out", tmp_path / "ray")
    fusion_json("run", *flags, "--engine", "local", "--out", tmp_path / "local")
    query = "SELECT * FROM drives ORDER BY vehicle, stop"
    assert ask(tmp_path / "ray", query) == ask(tmp_path / "local", query) != []

"""Streets that are laid without a map."""

import networkx as nx
import numpy as np
import pytest
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.runtime.checker.check import Checker
from fusion_edge.runtime.world.build import build_world
from fusion_edge.runtime.world.street_grid import street_grid
from support.in_process import fusion
from support.runs import play_in_memory, rows

STREETS = {"area.roads": "streets"}


@pytest.mark.parametrize("seed", range(30))
def test_the_grid_covers_its_places_and_every_corner_leads_to_every_other(seed):
    rng = np.random.default_rng(seed)
    places_m = rng.uniform(-700, 700, (rng.integers(1, 4), 2)).round(-(seed % 3))
    grid = street_grid(places_m, rng.choice([45.5, 100, 2000]))
    assert (grid.xy_m.min(axis=0) <= places_m).all()
    assert (grid.xy_m.max(axis=0) >= places_m).all()
    forward, backward = (grid.limits_mps > 0).T
    graph = nx.DiGraph(grid.ends[forward].tolist() + grid.ends[backward, ::-1].tolist())
    assert nx.is_strongly_connected(graph)
    assert len(graph) == len(grid.xy_m)


def test_a_drive_against_a_one_way_street_goes_round_the_block(tmp_path):
    """The street at x = 100 runs north, and the next one, at x = 0, both ways."""
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n400,400\n100,100\n100,200\n")
    changes = {"data.sites": tmp_path / "sites.csv", "vehicles.speed_mps": 5}
    world = build_world(load_scenario("quickstart", STREETS | changes))
    times_s = world.travel.times_s(world.vehicles[0], world.servers[2:])
    assert (times_s[0, 1], times_s[1, 0]) == pytest.approx((20, 60))


@pytest.mark.parametrize("method", ["fusion", "fusion-plus"])
def test_a_run_drives_along_them_and_the_checker_goes_by_them(method):
    summary, store = play_in_memory(STREETS | {"method": method})
    assert (summary["violations"], summary["contracts"] > 0) == ([], True)
    assert rows(store.db, "SELECT count(*) FROM drives") == [(summary["contracts"],)]
    store.db.execute("UPDATE streets SET metres = metres * 1.01")
    assert "trip cost" in " ".join(Checker(store.db).check(1).violations)


def test_too_fine_a_grid_is_refused_before_it_is_laid():
    with pytest.raises(
        InputError, match=r"area\.block_m = 10 would give [\d,]+ streets.*Make the blocks longer"
    ):
        build_world(load_scenario("quickstart", STREETS | {"area.block_m": 10, "area.width_m": 1e9}))


def test_check_names_them_and_notes_a_block_that_has_no_effect():
    assert " streets, generated" in fusion("check", "--set", "area.roads=streets").stdout
    assert "area.block_m has no effect" in fusion("check", "--set", "area.block_m=50").stderr

"""Vehicles that share depots, drawn or from a file."""

import pytest
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.configs.methods import METHODS
from fusion_edge.runtime.world.build import build_world
from support.runs import play_in_memory
from support.town import osm_xml


def starts(world):
    return [(vehicle.x_m, vehicle.y_m) for vehicle in world.vehicles]


@pytest.fixture
def with_depots(tmp_path):
    def build(depots, **more):
        (tmp_path / "sites.csv").write_text("id,x,y\na,0,0\nb,400,0\nc,0,300\n")
        (tmp_path / "depots.csv").write_text(depots)
        files = {"data.sites": tmp_path / "sites.csv", "data.depots": tmp_path / "depots.csv"}
        return build_world(load_scenario("quickstart", files | more))

    return build


def test_drawn_depots_are_shared_in_turn_and_nothing_else_changes():
    own, shared, many = (
        build_world(load_scenario("fig2a", changes))
        for changes in ({}, {"vehicles.depots": 2}, {"vehicles.depots": 99})
    )
    assert starts(shared) == (starts(own)[:2] * 3)[:5]
    assert [vehicle[3:] for vehicle in shared.vehicles] == [vehicle[3:] for vehicle in own.vehicles]
    assert many.vehicles == own.vehicles
    assert (shared.notes, many.notes[0].startswith("There are more depots (99)")) == ((), True)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_passes_its_check_from_one_depot(method):
    summary, _ = play_in_memory({"method": method, "vehicles.depots": 1, "area.roads": "streets"})
    assert (summary["violations"], summary["offloaded_to_uavs"] > 0) == ([], True)


def test_uavs_over_one_depot_have_the_same_links():
    changes = {"method": "parked", "vehicles.depots": 1, "radio.model": "path-loss"}
    users = build_world(load_scenario("quickstart", changes)).advance().users
    first, second = ([user.task.uav_snr.get(name) for user in users] for name in ("vehicle-1", "vehicle-2"))
    assert first == second
    assert len(set(first)) > 10


def test_a_file_gives_the_depots(with_depots):
    world = with_depots("name;x;y\nNorth;10,5;290\nEast;390;20\n")
    assert starts(world) == [(10.5, 290), (390, 20), (10.5, 290)]
    assert world.inputs_sha256 != with_depots("x,y\n10.5,290\n390,21\n").inputs_sha256


def test_far_and_unused_depots_are_noted(with_depots):
    notes = " ".join(with_depots("x,y\n0,0\n1,1\n2,2\n0,9300\n").notes)
    assert "depots.csv: Over 5 km from every site: 1 of the 4 depots, the furthest by 9.0 km." in notes
    assert "There are more depots (4) than vehicles" in notes


def test_with_a_table_of_times_they_move_to_the_nearest_site(with_depots, tmp_path):
    (tmp_path / "times.csv").write_text(",a,b,c\na,0,60,50\nb,60,0,70\nc,50,70,0\n")
    world = with_depots("x,y\n0,290\n360,30\n", **{"data.travel_times": tmp_path / "times.csv"})
    assert [vehicle.depot_es for vehicle in world.vehicles] == ["es-3", "es-2", "es-3"]
    assert starts(world)[:2] == [(0, 300), (400, 0)]
    assert "depots moved up to 50 m" in " ".join(world.notes)


def test_a_depot_far_from_the_roads_is_moved_with_a_note(world_on, tmp_path):
    (tmp_path / "depots.csv").write_text("lat,lon\n48.12,11.5\n")
    world = world_on(osm_xml(), data__depots=tmp_path / "depots.csv")
    assert "A depot of depots.csv was moved by" in " ".join(world.notes)
    assert set(starts(world)) <= set(world.streets.plan.junctions)


@pytest.mark.parametrize(
    ("depots", "cause"),
    [("lat,lon\n48.1,11.5\n", "depots"), ("x,y\n1,here\n", "line 2"), ("x,y\n", "depots.csv")],
)
def test_a_bad_file_is_refused(with_depots, depots, cause):
    with pytest.raises(InputError, match=cause):
        with_depots(depots)


def test_a_file_of_depots_needs_real_sites(tmp_path):
    (tmp_path / "depots.csv").write_text("x,y\n1,2\n")
    with pytest.raises(InputError, match="refers to real sites"):
        build_world(load_scenario("quickstart", {"data.depots": tmp_path / "depots.csv"}))

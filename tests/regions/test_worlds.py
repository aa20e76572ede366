"""Each region's world, against the whole world of the same seed."""

import pickle
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.runtime import run
from fusion_edge.runtime.engines.options import EngineOptions
from fusion_edge.runtime.regions.cluster import by_address
from fusion_edge.runtime.regions.launch import Launch, count_regions
from fusion_edge.runtime.world.build import build_world
from fusion_edge.runtime.world.entities import positions
from fusion_edge.runtime.world.regions.partition import cut_into_regions
from fusion_edge.runtime.world.regions.worlds import regional_world
from support.regions import WIDE


def scenes_of(world):
    scene = world.advance()
    return [world.next_timeslot() for _ in range(2)] if world.scenario.is_timed else [scene]


def sites_of(user):
    return {*user.task.snr, *(user.task.uav_snr or ())}


@pytest.mark.parametrize("regions", [2, 3, 7, 40])
def test_regions_are_equally_large_and_do_not_overlap(regions):
    world = build_world(load_scenario("quickstart", WIDE | {"es.count": 40, "seed": regions}))
    partition = cut_into_regions(world.servers, world.vehicles, regions)
    assert partition.numbers == range(1, regions + 1)
    sites_m = [positions(partition.servers_in(number)) for number in partition.numbers]
    vehicles = [len(partition.vehicles_in(number)) for number in partition.numbers]
    for sizes, total in (([*map(len, sites_m)], 40), (vehicles, len(world.vehicles))):
        assert (sum(sizes), max(sizes) - min(sizes) <= 1) == (total, True)
    for one, other in combinations(sites_m, 2):
        assert np.any((one.max(0) <= other.min(0)) | (other.max(0) <= one.min(0)))


@pytest.mark.parametrize(
    ("name", "changes"),
    [("quickstart", WIDE), ("quickstart", WIDE | {"method": "parked"}), ("city", {"method": "parked"})],
)
def test_a_region_has_the_users_of_the_whole_and_every_guest_that_they_can_meet(name, changes):
    whole = build_world(load_scenario(name, changes))
    partition = cut_into_regions(whole.servers, whole.vehicles, 5)
    worlds = {n: pickle.loads(pickle.dumps(regional_world(whole, partition, n))) for n in partition.numbers}
    region_of, left_out = partition.region_of, 0
    for truth, *scenes in zip(*map(scenes_of, (whole, *worlds.values())), strict=True):
        by_number = {user.task.user: user for user in truth.users}
        assert Counter(user.task.user for scene in scenes for user in scene.users) == Counter(
            by_number.keys()
        )
        assert {k: v for scene in scenes for k, v in scene.peaks.items()} == truth.peaks
        assert {k: v for scene in scenes for k, v in scene.arrivals().items()} == truth.arrivals()
        reached = {n: worlds[n].region.sites_reached(scene) for n, scene in enumerate(scenes, 1)}
        for number, scene in enumerate(scenes, 1):
            assert all(user == by_number[user.task.user] for user in (*scene.users, *scene.guests))
            sites = {site for site in region_of if region_of[site] == number}.union(
                *map(sites_of, scene.users)
            )
            rivals = {user.task.user for user in truth.users if sites & sites_of(user)}
            known = {user.task.user for user in (*scene.users, *scene.guests)}
            assert rivals <= known
            left_out += len(by_number) - len(known)
            for neighbour in reached[number]:
                theirs = {
                    site for user in scene.users for site in sites_of(user) if region_of[site] == neighbour
                }
                assert reached[neighbour][number] == theirs
        assert any(reached.values())
    assert left_out


def test_with_a_broker_for_each_node_a_region_takes_that_of_its_own_however_unequal_they_are():
    def firsts(nodes, brokers):
        launch = Launch(None, dict(enumerate(nodes, 1)), list(brokers), own_broker=False, links=[])
        assert all(sorted(launch.brokers_for(region)) == list(brokers) for region in launch.plan)
        return "".join(launch.brokers_for(region)[0] for region in launch.plan)

    assert (firsts("aaaaab", "AB"), firsts("aaaaab", "ABC")) == ("AAAAAB", "AABBCC")
    assert sorted(["10.0.0.10", "10.0.0.9"], key=by_address) == ["10.0.0.9", "10.0.0.10"]


def test_only_a_run_past_5000_servers_gets_regions_unasked():
    world = build_world(load_scenario())

    def count(servers, has_folder=True, **options):
        world.servers = [world.servers[0]] * servers
        return count_regions(world, EngineOptions(**options), has_folder)

    assert [count(5000), count(5001), count(12_500), count(12_500, regions=1)] == [1, 6, 13, 1]
    assert [count(12_500, engine="local"), count(12_500, has_folder=False)] == [1, 1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"regions": 0}, "regions= should be a whole number from 1 to 5 for this scenario, not 0"),
        ({"regions": 6}, "from 1 to 5"),
        ({"regions": 2.0}, "not 2.0"),
        ({"engine": "local"}, "need the engine ray"),
        ({"execute": True}, "run no real tasks"),
        ({"placement": "dedicated"}, "one host each"),
        ({"out": False}, "so it must have one"),
        ({"ray_address": "ray://127.0.0.1:1"}, "ray:// has not"),
        ({"broker": ["mqtt://127.0.0.1:1"] * 3}, "3 brokers are more than 2 regions can use"),
        ({"broker": ["mqtt://127.0.0.1:1"]}, "cannot reach the broker at mqtt://127.0.0.1:1"),
        ({"broker": [1883]}, "a list of them"),
        ({"scenario": load_scenario("quickstart", {"network.loss": 0.1})}, "only on the virtual network"),
    ],
)
def test_what_regions_cannot_do_is_refused_before_anything_starts(arguments, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        run(**{"regions": 2, "out": tmp_path / "run"} | arguments)
    assert not (tmp_path / "run").exists()

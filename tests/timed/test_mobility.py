"""Users who come, move and go."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
from fusion_edge.runtime.world.mobility.model import MEMORY, Walkers
from fusion_edge.runtime.world.mobility.street_walk import StreetWalk
from fusion_edge.runtime.world.streets import Street
from support.runs import rows
from support.timed import EXAMPLES, play_small, scenes, small_world

BY_THE_MINUTE = {"time.timeslots": 60, "humans.count": 30, "data.plugins": str(EXAMPLES)}
MOVING = ["random-waypoint", "streets", "drift:Drift"]


def visits(world):
    """For each user, its timeslot and itself in each that it is there."""
    seen = defaultdict(list)
    for number, scene in enumerate(scenes(world)):
        for user in scene.users:
            seen[user.task.user].append((number, user))
    return list(seen.values())


def steps(world):
    return [(old, new) for own in visits(world) for (_, old), (_, new) in pairwise(own)]


def apart_m(one, other):
    return math.dist((one.x_m, one.y_m), (other.x_m, other.y_m))


def test_standing_users_stay_where_they_appear():
    assert {apart_m(*step) for step in steps(small_world({"users.mobility": "standing"}))} == {0}


@pytest.mark.parametrize("mobility", MOVING)
def test_a_user_who_never_rests_goes_at_its_speed(mobility):
    changes = {"users.mobility": mobility, "users.pause_s": 0, "users.speed_mps": 0.25}
    metres = [apart_m(*step) for step in steps(small_world(BY_THE_MINUTE | changes))]
    assert [np.median(metres), max(metres)] == pytest.approx([15, 15])


@pytest.mark.parametrize("mobility", MOVING[:2])
def test_a_user_rests_when_it_appears(mobility):
    world = small_world(
        BY_THE_MINUTE | {"users.mobility": mobility, "users.pause_s": 150, "users.speed_mps": 0.1}
    )
    metres = [[apart_m(own[0][1], user) for _, user in own[:4]] for own in visits(world) if len(own) > 3]
    assert np.median(metres, axis=0) == pytest.approx([0, 0, 0, 3])


def test_walkers_keep_to_the_streets():
    world = small_world(BY_THE_MINUTE)
    pieces = [piece for street in world.streets.plan.streets for piece in pairwise(street.shape)]
    starts_m, ends_m = (np.array(own) @ (1, 1j) for own in zip(*pieces, strict=True))
    spots_m = np.array([complex(user.x_m, user.y_m) for own in visits(world) for _, user in own])[:, None]
    detours_m = abs(spots_m - starts_m) + abs(spots_m - ends_m) - abs(ends_m - starts_m)
    assert detours_m.min(axis=1).max() < 1e-9


def test_a_walker_goes_round_a_corner_and_turns_back_only_at_a_dead_end():
    streets = [Street(0, 1, 100, 10, 0, [(0, 0), (100, 0)]), Street(1, 2, 50, 0, 10, [(100, 0), (100, 50)])]
    walk, rng = StreetWalk(streets, 1e9, (0, 0)), np.random.default_rng(0)
    xy_m, memory = walk.appear(np.tile((80.0, -7.0), (20, 1)), rng)
    assert (np.unique(xy_m, axis=0).tolist(), memory.shape) == ([[80, 0]], (20, MEMORY))
    moved_m = walk.move(Walkers(np.arange(20), xy_m, np.full(20, 2.0), memory, np.zeros((1, 2))), 45, rng)
    assert np.unique(moved_m.round(9), axis=0).tolist() == [[10, 0], [100, 30]]


@pytest.mark.parametrize("mobility", MOVING)
def test_a_user_is_handed_to_the_nearest_cell_once_it_has_left_its_own(mobility):
    world, crossings = small_world(BY_THE_MINUTE | {"users.mobility": mobility}), 0
    for old, new in steps(world):
        stays = apart_m(new, old.home) <= 150 or not apart_m(old, new)
        assert new.home == (old.home if stays else min(world.servers, key=lambda es: apart_m(new, es)))
        assert stays or apart_m(new, new.home) <= 150
        crossings += not stays
    assert crossings > 10


def test_a_user_keeps_its_device_and_its_task_and_never_comes_back():
    for own in visits(small_world({"rounds": 3})):
        assert [number for number, _ in own] == list(range(own[0][0], own[-1][0] + 1))
        assert len({user.task.model_dump_json(exclude={"snr", "uav_snr"}) for _, user in own}) == 1


EVEN = {"users.mobility": "standing", "time.peak_ratio": 1, "time.noise": 0, "demand.scale": "every"}


def test_users_stay_for_stay_s_on_average():
    changes = EVEN | {"time.timeslots": 12, "users.stay_s": 600, "es.count": 1, "humans.count": 300}
    present = [{user.task.user for user in scene.users} for scene in scenes(small_world(changes))]
    shares = [len(old & new) / len(old) for old, new in pairwise(present)]
    assert np.mean(shares) == pytest.approx(math.exp(-300 / 600), abs=0.03)


@pytest.mark.parametrize("method", ["pur-online", "parked"])
def test_standing_users_in_an_unchanging_world_make_no_handovers(tmp_path, method):
    lines = [f"2024-03-04 {hour:02}:00,36,36,36,36\n" for hour in range(9)]
    (tmp_path / "demand.csv").write_text("time,1,2,3,4\n" + "".join(lines))
    still = {"data.demand": str(tmp_path / "demand.csv"), "users.stay_s": 1e15, "uavs.battery_wh": None}
    summary, store = play_small(EVEN | still | {"method": method, "rounds": 2})
    assert rows(store.db, "SELECT count(DISTINCT user) FROM users") == [(24,)]
    assert rows(store.db, "SELECT 1 FROM links GROUP BY user HAVING count(DISTINCT site) > 1")
    assert (summary["handovers"], summary["offloaded"] > 100, summary["violations"]) == (0, True, [])


def test_handovers_are_the_changes_of_provider_also_from_round_to_round():
    summary, store = play_small({"rounds": 3, "users.stay_s": 1e6})
    query = """SELECT new.timeslot, count(*) FROM holders old JOIN holders new USING (user)
               WHERE 6 * new.round + new.timeslot = 6 * old.round + old.timeslot + 1
               AND new.provider != old.provider GROUP BY 1"""
    changes = dict(rows(store.db, query))
    assert (summary["handovers"], changes[1] > 0) == (sum(changes.values()), True)

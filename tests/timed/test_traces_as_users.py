"""A trace gives the users, and with them the demand."""

from datetime import datetime, timedelta

import pytest
from fusion_edge.configs import InputError
from fusion_edge.runtime.world.profiles import Profiles
from support.in_process import fusion, fusion_json
from support.runs import rows
from support.timed import play_small, scenes, small_world

EIGHT = datetime(2024, 3, 4, 8)
# From es-1 to es-2 at 10 m a minute. Timeslots have their middles at 5, 15 and so on.
WALK = [("ann", minute, 10 * minute, 0) for minute in range(0, 61, 4)]


@pytest.fixture
def traced(tmp_path):
    """Fixes are a user, the minute after eight, east and north."""

    def write(fixes, sites=True):
        lines = [f"{EIGHT + timedelta(minutes=at)},{user},{x_m},{y_m}\n" for user, at, x_m, y_m in fixes]
        (tmp_path / "trace.csv").write_text("time,id,x_m,y_m\n" + "".join(lines))
        (tmp_path / "sites.csv").write_text("id,x_m,y_m\nwest,0,0\neast,580,0\n")
        changes = {"data.trace": str(tmp_path / "trace.csv"), "area.coverage_m": 300}
        return changes | {"data.sites": str(tmp_path / "sites.csv")} if sites else changes

    return write


def sightings(world, name):
    number = world.user_names.index(name) + 1
    return {
        6 * (scene.round - 1) + scene.timeslot: (round(user.x_m, 6), round(user.y_m, 6), user.home.site)
        for scene in scenes(world)
        for user in scene.users
        if user.task.user == number
    }


def test_a_user_is_between_its_fixes_in_the_middle_of_each_timeslot(traced):
    assert sightings(small_world(traced(WALK)), "ann") == {
        timeslot: (100 * timeslot - 50, 0, "west" if timeslot < 4 else "east") for timeslot in range(1, 7)
    }


def test_it_is_away_during_a_long_gap_and_before_and_after_its_trace(traced):
    changes = traced([*WALK, *(("bo", minute, 0, minute) for minute in (10, 16, 40, 45))])
    assert sightings(small_world(changes), "bo") == {2: (0, 15, "west"), 5: (0, 45, "west")}
    assert list(sightings(small_world(changes | {"data.trace_gap_s": 24 * 60}), "bo")) == [2, 3, 4, 5]


def test_one_who_is_far_from_every_site_is_left_out_with_a_note(traced):
    world = small_world(traced(WALK) | {"area.coverage_m": 160})
    assert list(sightings(world, "ann")) == [1, 2, 5, 6]
    assert "33% are left out" in " ".join(world.notes)


def test_what_comes_before_the_start_is_history(traced):
    fixes = [("ann", minute, 0, 0) for minute in range(0, 181, 5)]
    fixes += [("bo", minute, 580, 0) for minute in (70, 80, 90)]
    world = small_world(traced(fixes) | {"demand.start": "2024-03-04T10:00:00"})
    west, east = Profiles(world).of(["es-1", "es-2"], 1).values()
    assert (west.history, east.history) == ([6, 6], [0, 2])
    assert east.timing.past == [[0] * 6, [0, 1, 1, 0, 0, 0]]


def test_without_sites_they_are_placed_where_users_have_been(traced):
    world = small_world(traced([(user, at, 9000 + x_m, 7000) for user, at, x_m, _ in WALK], sites=False))
    assert len(sightings(world, "ann")) == 6
    assert len({es.y_m for es in world.servers}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fusion", "fusion-plus", "parked", "fixed"])
@pytest.mark.parametrize("sites", [True, False])
def test_a_trace_plays_however_fast_its_users_are(traced, method, sites):
    fixes = [(f"u{n}", at, (37 * n * at) % 580, n) for n in range(14) for at in range(0, 121, 5)]
    changes = {"method": method, "rounds": 2, "users.speed_mps": 0.01, "es.slots": 1}
    summary, store = play_small(traced(fixes, sites) | changes)
    assert (summary["violations"], summary["tasks"], summary["handovers"] > 0) == ([], 14 * 12, True)
    assert {name for (name,) in rows(store.db, "SELECT name FROM user_names")} == {f"u{n}" for n in range(14)}


@pytest.mark.parametrize(
    ("fixes", "changes", "cause"),
    [
        (
            WALK,
            {"rounds": 2},
            "lasts for 1 round of 1 h, and this run has 2. It is long enough with --rounds 1",
        ),
        (WALK, {"demand.start": "2024-03-05T08:00:00"}, "is outside .* from 2024-03-04 08:00:00 to"),
        (WALK[:2], {}, "nobody in the middle of any timeslot .* Raise time.timeslots"),
        (
            WALK,
            {"area.coverage_m": 20},
            "nobody within area.coverage_m = 20 .* The nearest is 30 m away. Raise",
        ),
    ],
)
def test_a_trace_that_cannot_be_played_says_why(traced, fixes, changes, cause):
    with pytest.raises(InputError, match=cause):
        small_world(traced(fixes) | changes)


def test_the_command_leads_from_a_short_trace_to_a_run(traced, tmp_path):
    traced(WALK)
    command = ("run", "city", "--engine", "local", "--trace", "trace.csv", "--out", "r")
    refused = fusion(*command, cwd=tmp_path)
    assert (refused.returncode, "It is long enough with --rounds 1" in refused.stderr) == (2, True)
    assert fusion_json(*command, "--rounds", 1, cwd=tmp_path)["tasks"] == 12

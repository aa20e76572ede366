"""From a trace to tasks, and what each actor is told."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.runtime.world.build import build_world
from fusion_edge.runtime.world.profiles import Profiles
from support.runs import play_in_memory, rows


def world_of(tmp_path, sites, series, **changes):
    """`series` maps each name to a function from the hour to its cell."""
    (tmp_path / "sites.csv").write_text(
        "id,x,y\n" + "".join(f"{s},{500 * n},0\n" for n, s in enumerate(sites))
    )
    times = (f"{datetime(2024, 1, 1) + timedelta(hours=hour):%Y-%m-%d %H:%M}" for hour in range(400))
    lines = [
        ",".join([time, *(str(cell(hour)) for cell in series.values())]) for hour, time in enumerate(times)
    ]
    (tmp_path / "demand.csv").write_text("\n".join([",".join(["time", *series]), *lines]) + "\n")
    files = {"data.sites": tmp_path / "sites.csv", "data.demand": tmp_path / "demand.csv"}
    return build_world(
        load_scenario(changes=files | {key.replace("__", "."): v for key, v in changes.items()})
    )


def test_sites_are_paired_with_series_by_name_and_the_run_starts_past_the_training_part(tmp_path):
    world = world_of(tmp_path, ["b", "A"], {"a": lambda hour: 10, "B": lambda hour: 50})
    assert world.demand.of_round(1) == [50, 10]
    assert world.demand.start == datetime(2024, 1, 1) + timedelta(hours=320)


@pytest.mark.parametrize(("scale", "totals"), [("busiest", [20, 40, 60]), ("every", [60, 60, 60])])
def test_the_population_goes_to_the_busiest_round_or_to_every_round(tmp_path, scale, totals):
    rising = dict.fromkeys("abcdefg", lambda hour: max(1, hour - 319))
    world = world_of(tmp_path, "abcdefg", rising, demand__scale=scale)
    assert [sum(world.demand.of_round(number)) for number in (1, 2, 3)] == totals


def test_a_gap_stays_a_gap_in_history_and_takes_last_weeks_value_in_a_round(tmp_path):
    series = {
        "a": lambda hour: "" if hour in (319, 320) else 40 if hour == 320 - 168 else 5,
        "b": lambda hour: 20,
    }
    world = world_of(tmp_path, "ab", series)
    assert world.demand.of_round(1) == [40, 20]
    assert world.demand.before(1, 0, 2) == [5, None]
    assert any("1 values in the rounds played are missing" in note for note in world.notes)


def test_spare_sites_take_copies_and_empty_series_are_left_out(tmp_path):
    world = world_of(tmp_path, "wxyz", {"a": lambda hour: 10, "late": lambda hour: 5 if hour > 390 else ""})
    assert min(world.demand.of_round(1)) > 5
    assert any("3 take scaled and shifted copies" in note for note in world.notes)


def test_a_trace_that_is_too_short_or_has_no_demand_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"demand\.csv is too short: it has 400 steps"):
        world_of(tmp_path, "a", {"a": lambda hour: 1}, rounds=400)
    with pytest.raises(InputError, match="no demand in the rounds played"):
        world_of(tmp_path, "a", {"a": lambda hour: int(hour < 300)})


def test_an_es_is_told_its_own_past_and_nothing_of_the_future(tmp_path):
    world = world_of(tmp_path, "ab", {"a": lambda hour: 1 if hour < 320 else 50, "b": lambda hour: 10})
    [profile] = Profiles(world).of(["es-1"], 1).values()
    assert set(profile.history) == {1}


def test_users_appear_at_the_given_places_near_their_es(tmp_path):
    (tmp_path / "users.csv").write_text("x,y\n10,20\n480,5\n9000,9000\n")
    even = dict.fromkeys("ab", lambda hour: 1)
    world = world_of(tmp_path, "ab", even, data__users=tmp_path / "users.csv")
    assert {(v.home.site, v.x_m, v.y_m) for v in world.advance().users} == {("a", 10, 20), ("b", 480, 5)}


def test_every_method_meets_the_same_users_and_links_are_those_in_range():
    queries = ("SELECT * FROM users", "SELECT * FROM demand", "SELECT * FROM links WHERE site LIKE 'es%'")
    fusion, online = (play_in_memory({"method": method})[1].db for method in ("fusion", "pur-online"))
    assert [rows(fusion, query) for query in queries] == [rows(online, query) for query in queries]
    pairs = rows(fusion, "SELECT user, id, users.x_m - es.x_m, users.y_m - es.y_m FROM users, es")
    in_range = {(user, es) for user, es, *offset_m in pairs if np.hypot(*offset_m) <= 150}
    assert in_range == set(rows(fusion, "SELECT user, site FROM links"))


@pytest.mark.parametrize(("forecaster", "weeks_back"), [("perfect", 0), ("last-week", 1)])
def test_an_es_bids_for_its_forecast_less_its_slots(forecaster, weeks_back):
    changes = {"forecast.forecaster": forecaster, "vehicles.uavs": 30}
    demand = build_world(load_scenario(changes=changes | {"rounds": 1})).demand
    expected = demand.counts[demand.history_steps - 168 * weeks_back]
    db = play_in_memory(changes)[1].db
    shortfalls = {
        es: tasks - slots
        for (es, slots), tasks in zip(rows(db, "SELECT id, slots FROM es"), expected, strict=True)
    }
    assert (
        dict(rows(db, "SELECT es, tasks FROM bids")) == {es: n for es, n in shortfalls.items() if n > 0} != {}
    )

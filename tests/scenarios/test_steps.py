"""Demand at any step and of any length, from the file to the rounds, and what the commands show of it."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from fusion_edge.configs import InputError, load_scenario
from fusion_edge.configs.steps import join
from fusion_edge.configs.trace import DemandTrace
from fusion_edge.onnx_models.model_file import CHECKSUM_KEY, INFO_KEY, checksum, shipped_model
from fusion_edge.runtime.world.build import build_world
from support.in_process import fusion, fusion_json
from support.runs import play_in_memory, rows

START = datetime(2024, 3, 4)
HOURLY_MODEL = Path(__file__).parents[1] / "fixtures" / "format-1" / "model.onnx"


def files(folder, minutes, steps, a=lambda step: 2, b=lambda step: 1, sites="ab"):
    (folder / "sites.csv").write_text("id,x,y\n" + "".join(f"{s},{99 * n},0\n" for n, s in enumerate(sites)))
    lines = (f"{START + timedelta(minutes=minutes * n)},{a(n)},{b(n)}\n" for n in range(steps))
    (folder / "demand.csv").write_text("time,a,b\n" + "".join(lines))
    return {"data.sites": folder / "sites.csv", "data.demand": folder / "demand.csv", "demand.scale": "none"}


def world_of(changes):
    return build_world(load_scenario(changes=changes))


def noted(world, text):
    return any(text in note for note in world.notes)


@pytest.fixture
def quarter_model(tmp_path):
    """As `fusion train` writes one for steps of 15 minutes."""
    import onnx

    model = onnx.load_from_string(shipped_model())
    description = model.metadata_props[0].value.replace(":3600", ":900")
    digest = checksum(model.graph.SerializeToString(), description.encode())
    onnx.helper.set_model_props(model, {INFO_KEY: description, CHECKSUM_KEY: digest})
    onnx.save(model, tmp_path / "quarter.onnx")
    return tmp_path / "quarter.onnx"


@pytest.mark.parametrize(
    ("minutes", "changes", "round_minutes"),
    [
        (5, {}, 60),
        (7, {}, 56),
        (180, {}, 180),
        (7 * 1440, {}, 7 * 1440),
        (5, {"data.step": "15min"}, 15),
        (60, {"data.step": "1d"}, 1440),
        (5, {"data.model": HOURLY_MODEL}, 60),
        (5, {"forecast.forecaster": "last-week"}, 5),
        (5, {"forecast.forecaster": "last-week", "data.step": "1h"}, 60),
    ],
)
def test_a_round_adds_up_the_steps_that_it_covers(tmp_path, minutes, changes, round_minutes):
    world, count = world_of(files(tmp_path, minutes, 200) | changes), round_minutes // minutes
    assert (world.demand.step_s, world.demand.of_round(1)) == (60 * round_minutes, [2 * count, count])
    assert noted(world, "Added up steps") == (count > 1)


def test_a_model_of_ones_own_keeps_its_step(tmp_path, quarter_model):
    own = {"data.model": quarter_model}
    world = world_of(files(tmp_path, 15, 200) | own)
    assert (world.demand.step_s, world.history_steps) == (900, 48 + 28 * 96)
    assert world.demand.start == START + timedelta(minutes=15 * 160)
    assert world_of(own).demand.step_s == 900
    with pytest.raises(InputError, match=r"steps of 15 min, but data\.step is 1 h"):
        world_of(files(tmp_path, 15, 200) | own | {"data.step": "1h"})
    with pytest.raises(InputError, match="steps of 15 min, but the demand has steps of 1 h"):
        world_of(files(tmp_path, 60, 200) | own)


def test_a_step_that_the_file_cannot_give_is_refused_with_those_that_it_can(tmp_path):
    with pytest.raises(InputError, match=r"steps of 10 min.*rounds of 15 min.*step=10min or .*step=20min"):
        world_of(files(tmp_path, 10, 200) | {"data.step": "15min"})


def test_rounds_follow_the_clock_and_a_missing_step_is_not_zero():
    values = np.array([9, 1, 2, 3, 4, np.nan, 2, np.nan, 4, *[np.nan] * 4, 9], np.float32)[:, None]
    trace = join(DemandTrace(("a",), START + timedelta(minutes=45), 900, values), 3600).trace
    assert trace.start == START + timedelta(hours=1)
    np.testing.assert_array_equal(trace.values[:, 0], [10, 12, np.nan])
    assert "2 steps" in trace.notes[1] and "In 1 of the 3 sums" in trace.notes[2]


def test_the_finer_demand_of_a_round_stays_available(tmp_path):
    changes = files(tmp_path, 15, 400, a=lambda n: n % 11, b=lambda n: "" if n == 321 else 3, sites="bacdef")
    world = world_of(changes := changes | {"time.timeslots": 4})
    assert world.timeslot_demand.of_round(1)[:, :2].tolist() == [[3, n % 11] for n in range(320, 324)]
    for scaled in (world, world_of(changes | {"demand.scale": "every"})):
        for number in (1, 2, 3):
            tasks = scaled.timeslot_demand.of_round(number).sum(axis=0)
            assert tasks.tolist() == scaled.demand.of_round(number)
    hourly = world_of({"uavs.battery_wh": 500})
    assert hourly.timeslot_demand.of_round(2).tolist() == [hourly.demand.of_round(2)]


def test_a_run_on_generated_demand_plays_at_the_chosen_step():
    summary, store = play_in_memory({"data.step": "5min", "rounds": 2})
    assert (summary["start"], summary["violations"]) == ("2024-02-05T17:00:00", [])
    assert rows(store.db, "SELECT time FROM rounds WHERE round = 2") == [("2024-02-05T17:05:00",)]
    assert rows(store.db, "SELECT DISTINCT json_array_length(horizon) FROM forecasts") == [(10,)]


def test_a_short_history_gives_a_plain_forecast_and_a_note(tmp_path):
    changes = files(tmp_path, 60, 2, a=lambda n: 9 + n)
    assert noted(world_of(changes | {"rounds": 1}), "history before round 1 is short")
    summary, store = play_in_memory(changes)
    assert (summary["tasks"], summary["violations"]) == (11, [])
    assert rows(store.db, "SELECT tasks FROM forecasts ORDER BY es") == [(9,), (1,)]
    assert not noted(world_of(files(tmp_path, 60, 51)), "is short")


def test_each_way_out_of_a_file_that_is_too_short_works(tmp_path):
    changes = files(tmp_path, 15, 8)
    with pytest.raises(InputError, match=r"2 steps of 1 h.*--rounds 1 or with --set data\.step=15min"):
        world_of(changes)
    assert world_of(changes | {"rounds": 1}).demand.of_round(1) == [8, 4]
    assert world_of(changes | {"data.step": "15min"}).demand.of_round(3) == [2, 1]


@pytest.mark.parametrize(("count", "users"), [(150_001, "300,002"), (0.1, "0")])
def test_counts_as_they_are_must_fit_the_limit_on_users(tmp_path, count, users):
    with pytest.raises(InputError, match=f"has {users} users, and a run takes from 1 to 300,000"):
        world_of(files(tmp_path, 60, 9, a=lambda n: count, b=lambda n: count))


@pytest.mark.parametrize(("sites", "told"), [("xy", True), ("xB", False)])
def test_names_that_all_differ_are_pointed_out(tmp_path, sites, told):
    world = world_of(files(tmp_path, 60, 9, sites=sites))
    assert noted(world, "No site has the name of a series") == told
    assert noted(world, "The sites are 'x', 'y', and the series are 'a', 'b'") == told


def test_check_shows_the_file_as_read_even_if_it_is_too_short(tmp_path):
    path = files(tmp_path, 15, 8, a=lambda n: n + 0.5, b=lambda n: 1 if n else "")["data.demand"]
    read = {"series": ["a", "b"], "steps": 8, "step_s": 900, "start": START.isoformat(), "totals": [32, 7]}
    facts = fusion_json("check", "--demand", path, "--rounds", 1)
    assert (facts["demand"], facts["step_s"]) == (read, 3600)
    as_json, as_text = fusion("check", "--demand", path, "--json"), fusion("check", "--demand", path)
    assert (as_json.returncode, json.loads(as_json.stdout)["demand"]) == (2, read)
    assert as_text.returncode == 2 and "too short" in as_text.stderr
    lines = {" ".join(line.split()) for line in as_text.stdout.splitlines()}
    assert lines >= {"Series a, b", "2024-03-04 00:00 0.5 missing", "2024-03-04 01:45 7.5 1", "total 32 7"}


def test_a_run_shows_its_date(tmp_path):
    path = files(tmp_path, 5, 60)["data.demand"]
    done = fusion("run", "--engine", "local", "--demand", path, "--rounds", 1, "--out", tmp_path / "run")
    assert "Mon 2024-03-04 04:00" in done.stdout
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["start"] == "2024-03-04T04:00:00"


def test_evaluate_takes_the_step_that_a_run_would(tmp_path, quarter_model):
    evaluate = "evaluate", "--demand", files(tmp_path, 5, 800)["data.demand"]
    choices = (), ("--set", "data.step=10min"), ("--model", quarter_model)
    assert [fusion_json(*evaluate, *choice)["step_s"] for choice in choices] == [3600, 600, 900]


def test_forecasters_are_not_compared_on_rounds_of_different_lengths(tmp_path):
    options = "--methods", "fusion,fusion+last-week", "--workers", 1, "--out", tmp_path / "out"
    done = fusion("compare", "quickstart", "--demand", files(tmp_path, 5, 60)["data.demand"], *options)
    assert done.returncode == 2 and "--set data.step=1h" in done.stderr

"""How a round's tasks fall into its timeslots, and what an ES learns of that."""

import json
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pytest
from fusion_edge.actors.profiles import Timing
from fusion_edge.actors.windows import WindowForecast, worst_shortfall
from fusion_edge.runtime.world.profiles import Profiles
from support.runs import rows
from support.timed import play_small, scenes, small_world

MIDNIGHT = datetime(2024, 3, 4)
CROWDED = {"time.timeslots": 12, "humans.count": 500, "machines.count": 500}


def from_file(path, counts):
    """Counts as [step, ES], every ten minutes from midnight. The last round of an hour is played."""
    times = [MIDNIGHT + timedelta(minutes=10 * step) for step in range(len(counts))]
    lines = [f"{time},{','.join(map(str, own))}\n" for time, own in zip(times, counts, strict=True)]
    path.write_text("time,1,2,3,4\n" + "".join(lines))
    start = times[-6].isoformat()
    return {"data.demand": str(path), "data.step": "1h", "demand.scale": "none", "demand.start": start}


@pytest.fixture
def counts():
    return np.random.default_rng(0).integers(0, 9, (3 * 144, 4))


def test_a_finer_file_gives_each_timeslot_its_real_count(tmp_path, counts):
    world = small_world(from_file(tmp_path / "demand.csv", counts))
    assert [list(scene.tasks.values()) for scene in scenes(world)] == counts[-6:].tolist()
    assert world.past_timeslots(1).reshape(-1, 4).tolist() == counts[:-6].tolist()


def test_steps_are_joined_or_split_to_fit_the_timeslots(tmp_path, counts):
    changes = from_file(tmp_path / "demand.csv", counts)
    joined, split = (
        small_world(changes | {"time.timeslots": count}).timeslot_demand.of_round(1) for count in (3, 12)
    )
    assert joined.tolist() == (counts[-6::2] + counts[-5::2]).tolist()
    assert (split[::2] + split[1::2]).tolist() == counts[-6:].tolist()
    assert abs(split[::2] - split[1::2]).max() == 1


def test_a_gap_in_the_past_is_told_as_one(tmp_path, counts):
    gappy = counts.astype(object)
    gappy[-12:-6, 0] = ""
    timing = Profiles(small_world(from_file(tmp_path / "demand.csv", gappy))).of(["es-1"], 1)["es-1"].timing
    assert timing.past[-2:] == [counts[-18:-12, 0].tolist(), []]


@pytest.mark.parametrize("timeslots", [1, 5, 60])
@pytest.mark.parametrize("ratio", [0.01, 3, 100])
def test_timeslots_add_up_to_their_round(timeslots, ratio):
    world = small_world(
        {"rounds": 24, "time.timeslots": timeslots, "time.peak_ratio": ratio, "uavs.battery_wh": 999}
    )
    for number in range(1, 25):
        counts = world.timeslot_demand.of_round(number)
        assert (counts.sum(axis=0).tolist(), counts.min() >= 0) == (world.demand.of_round(number), True)
    assert max(sum(world.demand.of_round(number)) for number in range(1, 25)) == 24 * timeslots


def test_a_generated_peak_recurs_from_day_to_day_and_not_from_hour_to_hour():
    demand = small_world(CROWDED | {"rounds": 36}).timeslot_demand

    def likeness(rounds_apart):
        pairs = [(demand.of_round(n).T, demand.of_round(n + rounds_apart).T) for n in range(1, 13)]
        return np.mean([np.corrcoef(a, b)[0, 1] for both in pairs for a, b in zip(*both, strict=True)])

    assert 0.8 < likeness(24) < 0.99
    assert abs(likeness(1)) < 0.25


def test_a_peak_has_the_height_and_the_length_that_were_asked_for():
    shape = {"time.timeslots": 60, "time.noise": 0, "time.peak_ratio": 3, "es.peak_length_s": 600}
    cells = small_world(CROWDED | shape | {"es.count": 8}).timeslot_demand.of_round(1).T
    inside = [own for own in cells if 10 < own.argmax() < 50]
    assert inside
    for own in inside:
        assert own.max() / own.min() == pytest.approx(3, rel=0.05)
        assert (own > 2 * own.min()).sum() == pytest.approx(10, abs=1)


@pytest.mark.parametrize("mobility", ["standing", "random-waypoint", "streets"])
def test_each_cell_has_as_many_users_as_its_demand(mobility):
    world = small_world({"rounds": 3, "users.mobility": mobility})
    for scene in scenes(world):
        homes = Counter(user.home.id for user in scene.users)
        wanted = world.timeslot_demand.of_round(scene.round)[scene.timeslot - 1].tolist()
        assert [homes[es.id] for es in world.servers] == wanted


@pytest.mark.parametrize("hour", [0, 7, 23])
def test_the_first_round_is_at_the_start_hour(tmp_path, counts, hour):
    changes = from_file(tmp_path / "demand.csv", counts) | {"demand.start_hour": hour}
    assert small_world(changes).demand.start == datetime(2024, 3, 6, 23)
    del changes["demand.start"]
    assert small_world(changes).demand.start == datetime(2024, 3, 6, hour)
    assert small_world({"demand.start_hour": hour}).demand.start.hour == hour


def test_a_start_hour_that_the_file_lacks_is_noted(tmp_path, counts):
    changes = from_file(tmp_path / "demand.csv", counts[:24]) | {"demand.start_hour": 15}
    del changes["demand.start"]
    assert "demand.start_hour = 15 has no effect" in " ".join(small_world(changes).notes)


def forecast_after(past, windows=True):
    timing = Timing(timeslots=4, past=past, windows=windows, covered=1)
    return WindowForecast(timing, MIDNIGHT, 12 * 3600)


def test_an_es_learns_the_peak_of_each_time_of_day():
    forecast, noon = forecast_after([[2, 30, 2, 2], [2, 2, 2, 30]] * 7), MIDNIGHT + timedelta(hours=12)
    assert forecast.share_out(72, MIDNIGHT) == pytest.approx([4, 60, 4, 4], abs=0.7)
    assert forecast.share_out(36, noon) == pytest.approx([2, 2, 2, 30], abs=0.4)
    for day in range(7):
        forecast.learn(MIDNIGHT + timedelta(days=day), [30, 2, 2, 2])
    assert np.argmax(forecast.share_out(36, MIDNIGHT)) == 0


def test_without_a_past_or_with_windows_off_tasks_are_spread_evenly():
    for forecast in (forecast_after([]), forecast_after([[], []]), forecast_after([[0, 9, 0, 0]] * 4, False)):
        assert forecast.share_out(8, MIDNIGHT) == (2, 2, 2, 2)


def test_what_it_has_learnt_survives_saving():
    old, new = forecast_after([[2, 30, 2, 2], [9, 2, 2, 3], [5, 20, 2, 7]] * 3), forecast_after([])
    new.restore(json.loads(json.dumps(old.save())))
    assert new.share_out(50, MIDNIGHT) == old.share_out(50, MIDNIGHT) != (12.5,) * 4
    assert new.spreads([5, 9], 2) == old.spreads([5, 9], 2) != forecast_after([]).spreads([5, 9], 2)


def test_the_bid_is_for_the_run_of_timeslots_that_lacks_most():
    assert worst_shortfall([9, 5, 7, 8, 6, 2], 5) == ((3, 5), 6)
    assert worst_shortfall([5.4, 0], 5) is None


def test_an_es_bids_for_the_window_of_its_past_and_is_told_nothing_of_its_future(tmp_path):
    """On earlier days the peak was from 23:20 to 23:40."""
    usual = np.tile(np.array([1, 1, 6, 6, 1, 1])[:, None], (8 * 24, 4))
    told = []
    for today in ([1, 1, 6, 6, 1, 1], [9, 0, 0, 0, 0, 3]):
        usual[-6:] = np.array(today)[:, None]
        _, store = play_small(from_file(tmp_path / "demand.csv", usual) | {"es.slots": 2})
        told.append(
            rows(store.db, "SELECT body FROM messages WHERE stage != 'scheduling' AND timeslot IS NULL")
        )
        assert rows(store.db, "SELECT DISTINCT tasks, first_timeslot, last_timeslot FROM bids") == [(8, 3, 4)]
    assert told[0] == told[1]


def test_the_perfect_forecaster_is_shown_each_timeslot(tmp_path, counts):
    _, store = play_small(from_file(tmp_path / "demand.csv", counts) | {"forecast.forecaster": "perfect"})
    forecasts = rows(store.db, "SELECT timeslots FROM forecasts ORDER BY es")
    assert [json.loads(text) for (text,) in forecasts] == counts[-6:].T.tolist()

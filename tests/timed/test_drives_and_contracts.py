"""Whole runs in which vehicles drive on from round to round, and are late."""

import json
from random import Random

import numpy as np
import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime.world.timed import world as timed_world
from fusion_edge.runtime.world.timed.drives import congestion_at, real_delays
from support.runs import rows
from support.timed import EXAMPLES, play_small, write_table_of_times

BUSY = {"es.slots": 1, "vehicles.drive_power_w": 500, "uavs.slot_cost": 0.2, "users.mobility": "standing"}


@pytest.fixture(params=["straight", "grid", "streets", "table"])
def travel(request, tmp_path):
    if request.param == "table":
        return write_table_of_times(tmp_path, Random(0), 4)
    return {"area.roads": request.param}


def test_vehicles_stay_where_they_end(travel):
    summary, store = play_small(BUSY | travel | {"rounds": 2})
    ends = dict(rows(store.db, "SELECT vehicle, destination FROM legs WHERE round = 1 ORDER BY leg"))
    starts = dict(rows(store.db, "SELECT vehicle, place FROM whereabouts WHERE round = 2"))
    assert starts == {"vehicle-1": "vehicle-1", "vehicle-2": "vehicle-2"} | ends
    assert (summary["violations"], bool(ends)) == ([], True)


def test_with_return_to_depot_every_round_begins_there(travel):
    summary, store = play_small(BUSY | travel | {"rounds": 2, "vehicles.return_to_depot": True})
    assert rows(store.db, "SELECT * FROM whereabouts WHERE place != vehicle") == []
    assert rows(store.db, "SELECT * FROM legs WHERE round = 1 AND destination = vehicle")
    assert (summary["violations"], summary["refunded"]) == ([], 0)


def test_delays_lie_between_none_and_three_times_the_expected_one_which_is_their_mean():
    scenario = load_scenario("city")
    delays = np.fromiter(real_delays(scenario, 1, "vehicle-1"), float, 5000)
    assert (delays.min(), delays.mean(), delays.max()) == pytest.approx((0, 1, 2.95), abs=0.05)
    assert [congestion_at(scenario, hour) for hour in (0, 8, 23)] == [1, 1.6, 1]


@pytest.mark.parametrize("method", ["fusion", "fusion-plus"])
def test_a_late_vehicle_is_paid_only_for_what_was_on_station(monkeypatch, method):
    changes = BUSY | {"method": method, "time.timeslots": 12, "vehicles.congestion": 6, "vehicles.count": 3}
    monkeypatch.setattr(timed_world, "real_delays", lambda *_: iter([3] * 99))
    runs = (play_small(changes | {"seed": seed}) for seed in range(8))
    summary, store = next(run for run in runs if run[0]["late_flights"])
    query = """SELECT vehicle, es, total(tasks), total(delivered), total(paid), total(price * tasks),
               (SELECT total(slots) FROM providers JOIN uavs ON id = provider
                WHERE site = es AND uavs.vehicle = contracts.vehicle)
               FROM contracts GROUP BY 1, 2"""
    contracts = rows(store.db, query)
    for _, _, tasks, delivered, paid, agreed, on_station in contracts:
        assert delivered <= on_station
        assert (paid == pytest.approx(agreed)) == (delivered == tasks)
    assert summary["refunded"] == pytest.approx(sum(own[5] - own[4] for own in contracts))
    assert (summary["violations"], summary["refunded"] > 0) == ([], True)
    assert rows(store.db, "SELECT * FROM routes WHERE received < reward")


def test_a_vehicle_that_drives_as_expected_is_never_late(monkeypatch):
    changes = BUSY | {"time.timeslots": 12, "vehicles.congestion": 3, "vehicles.count": 3}
    monkeypatch.setattr(timed_world, "real_delays", lambda *_: iter([1] * 99))
    summary, _ = play_small(changes)
    assert (summary["late_flights"], summary["refunded"], summary["flights"] > 0) == (0, 0, True)


def test_parked_uavs_take_turns_at_charging():
    _, store = play_small({"method": "parked", "rounds": 2, "vehicles.uavs": 6, "time.timeslots": 12})
    slots = [json.loads(text)["uav_slots"] for (text,) in rows(store.db, "SELECT figures FROM timeslots")]
    [(fleet,)] = rows(store.db, "SELECT sum(uavs * uav_slots) FROM vehicles")
    assert 0.3 * fleet <= min(slots) <= max(slots) <= 0.7 * fleet
    assert rows(store.db, "SELECT * FROM legs") == []


def test_a_plug_in_s_contract_is_for_the_window_on_record():
    """Two vehicles could serve as many tasks at an ES, one of them a timeslot later."""
    changes = {
        "market.auction": "split_surplus:SplitSurplus",
        "data.plugins": str(EXAMPLES),
        "seed": 10063,
        "time": {"timeslots": 8, "peak_ratio": 30},
        "area": {"width_m": 3000, "height_m": 1500, "roads": "straight"},
        "es": {"count": 8, "slots": 0, "peak_length_s": 100},
        "vehicles": {"count": 2, "uavs": 4, "congestion": 6, "speed_mps": 40, "drive_power_w": 0},
        "uavs.slot_cost": 0,
        "users.mobility": "standing",
        "humans.count": 2,
        "machines.count": 8,
        "forecast.forecaster": "perfect",
    }
    summary, store = play_small(changes)
    columns = "es, tasks, first_timeslot, last_timeslot"
    assert rows(store.db, f"SELECT {columns} FROM contracts EXCEPT SELECT {columns} FROM bids") == []
    assert (summary["violations"], summary["contracts"] > 0) == ([], True)

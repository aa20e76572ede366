"""A key that is set for one run, and has no effect with time or without it, gets a note."""

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.configs.unused_options import unused_settings

TRACE = {"data.trace": __file__}


def notes(name, changes, key, value):
    return unused_settings(load_scenario(name, changes | {key: value}), [key])


@pytest.mark.parametrize(
    ("name", "changes", "key", "value", "why"),
    [
        ("quickstart", {}, "uavs.charge_w", 9, "each round is a snapshot"),
        ("quickstart", {}, "time.peak_ratio", 9, "each round is a snapshot"),
        ("quickstart", {}, "users.stay_s", 9, "each round is a snapshot"),
        ("quickstart", {"time.timeslots": 2}, "uavs.charge_w", 9, "uavs.battery_wh is not set"),
        ("quickstart", {"time.timeslots": 2}, "users.speed_mps", 9, "users stand still"),
        ("city", {}, "uavs.fly_power_w", 9, "rotary-wing"),
        ("city", {}, "uavs.flight_s", 9, "rotary-wing"),
        ("city", {}, "es.peak_start_s", 9, "ESs forecast their windows"),
        ("city", {}, "data.trace_gap_s", 9, "no trace is given"),
        ("city", {"time.timeslots": 1}, "forecast.windows", False, "one timeslot"),
        ("city", {"method": "fusion"}, "uavs.range_m", 9, "UAVs rise where they serve"),
        ("city", {"method": "parked"}, "vehicles.congestion", 2, "nobody drives"),
        ("city", {"users.mobility": "drift:Drift"}, "users.pause_s", 9, "your own model"),
        ("city", {"demand.start": "2024-02-05T08:00:00"}, "demand.start_hour", 9, "demand.start settles"),
        ("city", TRACE, "users.mobility", "random-waypoint", "the trace says"),
        ("city", TRACE | {"time.timeslots": 1}, "time.noise", 0, "the trace says"),
    ],
)
def test_it_gets_one_note_that_says_why(name, changes, key, value, why):
    [note] = notes(name, changes, key, value)
    assert note.startswith(f"{key} has no effect") and why in note


@pytest.mark.parametrize(
    ("name", "changes", "key"),
    [
        ("quickstart", {}, "uavs.fly_power_w"),
        ("quickstart", {}, "es.peak_length_s"),
        ("quickstart", {}, "vehicles.congestion"),
        ("city", {}, "uavs.charge_w"),
        ("city", {}, "es.peak_length_s"),
        ("city", {}, "users.pause_s"),
        ("city", {"radio.model": "drawn"}, "radio.uav_height_m"),
        ("city", TRACE, "data.trace_gap_s"),
    ],
)
def test_one_that_has_an_effect_gets_none(name, changes, key):
    assert notes(name, changes, key, 9) == []

"""What the world makes of a vehicle's orders, worked out by hand.

A round has 12 timeslots of 300 s. The vehicle drives at 10 m/s, and a UAV takes 20 s to rise or to land.
"""

import numpy as np
import pytest
from fusion_edge.actors.facts import Order
from fusion_edge.configs import InputError
from fusion_edge.runtime.world.timed.rotor import CRUISE_MPS, CRUISE_W, HOVER_W, power_w
from pytest import approx
from support.timed import small_world

RADIO_W = 10
HOVERING_W = 168.49 + RADIO_W
UAV, OTHER = "uav-1-1", "uav-1-2"


@pytest.fixture
def world_with(tmp_path):
    """The depot is at the origin, es-1 is 600 m east of it, and es-2 is 800 m north of that."""
    (tmp_path / "sites.csv").write_text("id,x_m,y_m\na,600,0\nb,600,800\n")
    (tmp_path / "depots.csv").write_text("id,x_m,y_m\nd,0,0\n")

    def build(changes=None):
        by_hand = {
            "rounds": 3,
            "time.timeslots": 12,
            "data.sites": str(tmp_path / "sites.csv"),
            "data.depots": str(tmp_path / "depots.csv"),
            "area.roads": "straight",
            "users.mobility": "standing",
            "vehicles.count": 1,
            "vehicles.speed_mps": 10,
            "vehicles.transmit_power_w": RADIO_W,
            "vehicles.congestion": 1,
            "uavs.compute_power_w": 0,
        }
        return small_world(by_hand | (changes or {}))

    return build


def carry_out(world, *orders, congestion=1, delay=0):
    """Plays a round. An order is a site, the first and last timeslot, and its UAVs."""
    world.advance()
    pair = world.pairs["vehicle-1"]
    given = [Order(site=site, window=(first, last), uavs=uavs) for site, first, last, *uavs in orders]
    pair.drive(given, congestion, iter([delay] * 9))
    pair.end_round()
    return pair


def times_s(flight):
    return approx(flight.flown[:4], abs=1e-3)


def test_the_rotor_has_the_published_values():
    speeds_mps = np.arange(1, 3001) / 100
    watts = power_w(speeds_mps)
    assert approx(168.49) == HOVER_W
    assert speeds_mps[watts.argmin()] == approx(10.2, abs=0.05)
    assert speeds_mps[(watts / speeds_mps).argmin()] == approx(18.3, abs=0.05)
    # At 18.3 m/s the blades take 85.43 W, lift 19.49 W and drag 56.64 W.
    assert approx((18.3, 161.57), abs=0.01) == (CRUISE_MPS, CRUISE_W)


def test_a_uav_is_on_station_for_exactly_its_window(world_with):
    pair = carry_out(world_with({"uavs.charge_w": 0}), ("es-1", 3, 4, UAV))
    [flight] = pair.flights
    assert times_s(flight) == (580, 600, 1200, 1220)
    assert (list(flight.timeslots), flight.missed_for) == ([3, 4], None)
    assert pair.charges_j == approx({UAV: 360_000 - 640 * HOVERING_W, OTHER: 360_000, "uav-1-3": 360_000})


def test_it_flies_after_a_vehicle_that_has_driven_on(world_with):
    pair = carry_out(world_with(), ("es-1", 2, 3, UAV), ("es-2", 6, 6, OTHER))
    flight, back_s = pair.flights[0], 800 / 18.3
    assert [leg.track.tolist() for leg in pair.legs] == [
        [[0, 0, 0], [60, 600, 0]],
        [[400, 600, 0], [480, 600, 800]],
    ]
    assert times_s(flight) == (280, 300, 900, 920 + back_s)
    assert flight.flown.flight_j == approx(640 * HOVERING_W + back_s * (161.57 + RADIO_W), rel=1e-5)


def test_it_lands_on_a_vehicle_that_is_still_driving(world_with):
    """The vehicle leaves at 1,000 s at 1 m/s, so it is 20 + 200 + t metres away after a level flight of t."""
    world = world_with({"vehicles.speed_mps": 1})
    flight = carry_out(world, ("es-1", 4, 4, UAV), ("es-2", 9, 9, OTHER)).flights[0]
    back_s = 220 / (18.3 - 1)
    assert times_s(flight) == (880, 900, 1200, 1220 + back_s)
    assert flight.flown.to_m == approx((600, 220 + back_s))


def test_under_an_order_that_is_too_long_it_returns_on_the_last_of_its_charge(world_with):
    pair = carry_out(world_with({"uavs.battery_wh": 50, "uavs.charge_w": 0}), ("es-1", 2, 12, UAV))
    [flight], landing_s = pair.flights, 280 + 180_000 / HOVERING_W
    assert times_s(flight) == (280, 300, landing_s - 20, landing_s)
    assert (list(flight.timeslots), flight.missed_for) == ([2, 3, 4], "battery")
    assert 0 <= pair.charges_j[UAV] < 1e-3


def test_it_keeps_charge_for_the_heaviest_tasks_that_could_come(world_with):
    """Those have 550 Mbit of 600 cycles, and take 33 s each. With two slots at 500 W that is 33 kJ."""
    heavy = {"uavs.compute_power_w": 500, "uavs.compute_hz": 1e10, "uavs.slots": 2, "uavs.battery_wh": 50}
    [flight] = carry_out(world_with(heavy), ("es-1", 2, 12, UAV)).flights
    assert list(flight.timeslots) == [2, 3]
    assert flight.flown.flight_j == approx(180_000 - 2 * 33_000)


def test_it_charges_on_board_and_flies_again_on_what_it_got(world_with):
    world = world_with({"uavs.battery_wh": 50, "uavs.charge_w": 100})
    pair = carry_out(world, ("es-1", 2, 4, UAV), ("es-1", 8, 12, UAV))
    charge_j = 180_000 - 940 * HOVERING_W + 100 * (2080 - 1220)
    landing_s = 2080 + charge_j / HOVERING_W
    assert times_s(pair.flights[1]) == (2080, 2100, landing_s - 20, landing_s)
    assert pair.charges_j[UAV] == approx(100 * (3600 - landing_s))
    assert pair.charges_j[OTHER] == 180_000


def test_the_next_round_begins_with_the_charge_that_was_left(world_with):
    world = world_with({"uavs.charge_w": 0})
    carry_out(world, ("es-1", 2, 6, UAV))
    [flight] = carry_out(world, ("es-1", 2, 6, UAV)).flights
    assert (flight.flown.flight_j, flight.missed_for) == (approx(360_000 - 1540 * HOVERING_W), "battery")
    [flight] = carry_out(world, ("es-1", 2, 6, UAV)).flights
    assert (flight.flown, flight.missed_for) == (None, "battery")


def test_a_uav_cannot_be_on_two_flights_at_once(world_with):
    _, second = carry_out(world_with(), ("es-1", 2, 3, UAV), ("es-1", 3, 4, UAV)).flights
    assert times_s(second) == (920, 940, 1200, 1220)
    assert (list(second.timeslots), second.missed_for) == ([4], "away")


def test_all_are_on_board_when_the_round_ends(world_with):
    [flight] = carry_out(world_with(), ("es-1", 12, 12, UAV)).flights
    assert (times_s(flight), flight.missed_for) == ((3280, 3300, 3580, 3600), None)
    [flight] = carry_out(world_with({"uavs.climb_mps": 0.5}), ("es-1", 11, 12, UAV)).flights
    assert (times_s(flight), flight.missed_for) == ((2800, 3000, 3400, 3600), "round")
    assert list(flight.timeslots) == [11]


@pytest.mark.parametrize(
    ("delay", "timeslots", "cause"), [(0, [1, 2], None), (1, [2], "traffic"), (3, [], "traffic")]
)
def test_traffic_costs_the_timeslots_whose_middle_has_passed(world_with, delay, timeslots, cause):
    """The drive takes 60 s on empty roads, and is expected to take 180 s more."""
    pair = carry_out(world_with(), ("es-1", 1, 2, UAV), congestion=4, delay=delay)
    assert pair.legs[0].track[-1, 0] == 60 + 180 * delay
    assert (list(pair.flights[0].timeslots), pair.flights[0].missed_for) == (timeslots, cause)


def test_a_vehicle_begins_a_round_where_it_ended_the_last(world_with):
    world = world_with()
    carry_out(world, ("es-2", 5, 5, UAV))
    assert carry_out(world).whereabouts().place == "es-2"
    [leg] = carry_out(world, ("es-1", 5, 5, UAV)).legs
    assert leg.track.tolist() == [[0, 600, 800], [80, 600, 0]]


def test_with_return_to_depot_it_drives_back_and_its_uav_follows(world_with):
    pair = carry_out(world_with({"vehicles.return_to_depot": True}), ("es-2", 5, 5, UAV))
    assert pair.legs[1].track.tolist() == [[1300, 600, 800], [1400, 0, 0]]
    assert times_s(pair.flights[0]) == (1180, 1200, 1500, 1520 + 1000 / 18.3)
    assert pair.whereabouts().place == "vehicle-1"


def test_on_a_grid_it_drives_east_and_then_north(world_with):
    [leg] = carry_out(world_with({"area.roads": "grid"}), ("es-2", 5, 5, UAV)).legs
    assert leg.track.tolist() == [[0, 0, 0], [60, 600, 0], [140, 600, 800]]


def test_with_a_table_of_times_each_direction_has_its_own(world_with, tmp_path):
    (tmp_path / "times.csv").write_text("from,to,seconds\na,b,111\nb,a,222\n")
    world = world_with({"data.travel_times": str(tmp_path / "times.csv")})
    carry_out(world, ("es-1", 5, 5, UAV))
    legs = carry_out(world, ("es-2", 3, 3, UAV), ("es-1", 9, 9, OTHER)).legs
    assert [leg.track[:, 0].tolist() for leg in legs] == [[0, 111], [700, 922]]


def test_orders_that_cannot_be_meant_are_ignored(world_with):
    pair = carry_out(world_with(), ("es-9", 2, 3, UAV), ("es-1", 2, 13, UAV), ("es-1", 2, 3, "uav-2-1"))
    assert (pair.legs, pair.flights) == ([], [])


def test_a_battery_too_small_for_any_flight_is_refused_with_the_size_that_would_do(world_with):
    """340 s at 178.49 W are 16.86 Wh."""
    with pytest.raises(InputError, match=r"uavs.battery_wh = 16.8 is too small .* takes 16.9 Wh"):
        world_with({"uavs.battery_wh": 16.8})
    [flight] = carry_out(world_with({"uavs.battery_wh": 16.9}), ("es-1", 2, 2, UAV)).flights
    assert flight.missed_for is None


def test_a_round_too_short_for_any_flight_is_refused(world_with):
    with pytest.raises(InputError, match="a round of 1 min is too short for any flight"):
        world_with({"data.step": "1min", "uavs.climb_mps": 2})

"""Trade by the UAV in a world with time: its flights against brute force, and its pool against itself."""

import numpy as np
import pytest
from fusion_edge.actors.market.sortie_clock.flight_plan import FlightPlanner
from fusion_edge.actors.market.sortie_clock.pool import TimedPool
from fusion_edge.actors.market.timed_trips import TimedTrips
from fusion_edge.actors.messages.market import Catalogue, Need, Offer, Sortie
from fusion_edge.actors.profiles import Carrier, Flying
from support.runs import play_in_memory, rows

TIMESLOTS, FLIGHT_COST = 7, 0.3
SITES_M = {"a": 0, "b": 300, "far": 900}
WORTHS = tuple(np.linspace(20, 2, 32))


def trips_with(battery_j, charge_j, charge_w):
    flying = Flying(
        timeslots=TIMESLOTS, timeslot_s=300, hover_w=180, cruise_w=170, cruise_mps=18, climb_s=20,
        battery_j=battery_j, charge_w=charge_w, computing_j=30, kerb_m=10, range_m=500,
    )  # fmt: skip
    spot = {"x_m": 0, "y_m": 0, "speed_mps": 6, "slots_per_uav": 2}
    costs = {"drive_cost_per_s": 0.03, "flight_cost": FLIGHT_COST, "hover_cost": 0.4}
    carrier = Carrier(**spot, **costs, stop_s=120, return_to_depot=False, flying=flying)
    times = {"opens_s": 0, "peak_start_s": 0, "peak_end_s": 1, "window": (1, TIMESLOTS)}
    needs = {es: Need(tasks=TIMESLOTS, x_m=x_m, y_m=0, **times) for es, x_m in SITES_M.items()}
    along_m = np.array([0, *SITES_M.values()])
    catalogue = Catalogue(needs=needs, travel_s=(abs(along_m - along_m[:, None]) / 6).tolist())
    return TimedTrips(carrier, catalogue, Offer(uavs=1, charges_j=(charge_j,) if battery_j else (), **spot))


def best_by_trying_all(trips, gains, sorties=(), start=1):
    best = 0.0
    for first in range(start, TIMESLOTS + 1):
        for last in range(first, TIMESLOTS + 1):
            more = (*sorties, Sortie(window=(first, last), uavs=(0,), launch="a"))
            if trips.can_deliver(trips.plan_of(["a"] * len(more), more)):
                own = gains[first - 1 : last, :2].sum(axis=0).max() - FLIGHT_COST
                best = max(best, own + best_by_trying_all(trips, gains, more, last + 1))
    return best


@pytest.mark.parametrize("seed", range(24))
def test_a_uavs_flights_can_be_flown_and_are_the_best_but_for_the_rounding_of_its_charge(seed):
    rng = np.random.default_rng(seed)
    battery_j = None if seed % 6 == 0 else rng.uniform(80e3, 400e3)
    charge_j, charge_w = (battery_j or 0) * rng.random(), rng.choice([0, 100, 400])
    gains = rng.normal(1, 2, (TIMESLOTS, 3)) + np.array([0, 0, 100])
    trips = trips_with(battery_j, charge_j, charge_w)
    flights, gain = FlightPlanner(trips, ["a"], [0] * TIMESLOTS, rent=0).best(gains, trips.charges_j[0])

    assert all(flight.site < 2 for flight in flights), "the third ES is out of range"
    sorties = [Sortie(window=flight.window, uavs=(0,), launch="a") for flight in flights]
    assert trips.can_deliver(trips.plan_of(["a"] * len(sorties), sorties))
    earned = (gains[first - 1 : last, site].sum() - FLIGHT_COST for _, (first, last), site in flights)
    assert gain == pytest.approx(sum(earned))
    weaker = trips_with(battery_j and 0.96 * battery_j, 0.96 * charge_j, 0.85 * charge_w)
    assert best_by_trying_all(weaker, gains) - 1e-9 <= gain <= best_by_trying_all(trips, gains) + 1e-9


def test_charge_is_kept_when_it_is_worth_more_than_what_a_flight_would_earn():
    trips, gains = trips_with(360e3, 120e3, charge_w=0), np.full((TIMESLOTS, 3), 1.0)
    flown = [FlightPlanner(trips, ["a"], [0] * TIMESLOTS, rent).best(gains, 120e3)[0] for rent in (0, 5)]
    assert [len(flights) for flights in flown] == [1, 0]


def pool_of(tasks):
    """No ES reaches the half of cell b that a UAV above c does not."""
    survey = {
        "a": [(["a"], ["a"])] * 4,
        "b": [(["b"], ["b", "c"])] * 2 + [([], ["b"])] * 2,
        "c": [([], [])] * 4,
    }
    tasks = np.array(tasks, float)
    return TimedPool(list(survey), survey, tasks, 0.1 * tasks, np.full(3, 10.0), WORTHS)


def test_a_slot_earns_where_and_when_users_would_go_unserved():
    pool = pool_of([(4, 8, 30), (30, 8, 30)])
    (quiet_a, b, c), (busy_a, _, _) = pool.gains(pool.above(range(3)), 1)
    assert b > busy_a > 5 * max(quiet_a, c)


def test_gains_are_what_the_worth_rises_by_and_slopes_are_their_limit():
    pool = pool_of([(14, 9, 3), (25, 30, 0)])
    for site in (1, 0, 2, 1):
        above, before = pool.above([site]), pool.worth
        assert pool.slopes(above) == pytest.approx(pool.gains(above, 0.01) / 0.01, rel=0.1, abs=0.05)
        expected = pool.gains(above, 3).sum()
        pool.add(site, np.array([3, 3]))
        assert pool.worth - before == pytest.approx(expected)


SMALL_DAY = {"rounds": 2, "es.count": 6, "vehicles.count": 2, "humans.count": 36, "machines.count": 36}
SMALL_DAY |= {"area.width_m": 700, "area.height_m": 500, "demand.start_hour": 6}


@pytest.mark.slow
def test_uavs_fly_again_and_to_neighbours_within_their_range():
    summary, store = play_in_memory(SMALL_DAY | {"uavs.range_m": 300}, "city")
    assert summary["violations"] == []
    query = """SELECT max((a.x_m - b.x_m) * (a.x_m - b.x_m) + (a.y_m - b.y_m) * (a.y_m - b.y_m))
               FROM contracts JOIN es a ON a.id = es JOIN es b ON b.id = launch"""
    assert 0 < rows(store.db, query)[0][0] <= 300**2
    assert rows(store.db, "SELECT 1 FROM flights GROUP BY round, uav HAVING count(take_off_s) > 1")
    _, store = play_in_memory(SMALL_DAY | {"uavs.range_m": 0}, "city")
    assert rows(store.db, "SELECT DISTINCT launch FROM contracts") == [(None,)]


@pytest.mark.slow
def test_the_market_earns_more_than_parked_uavs_and_than_the_papers_auction():
    others = ({"method": "parked"}, {"market.auction": "off-aic2"})
    market, *others = (play_in_memory(SMALL_DAY | {"seed": 1} | own, "city")[0] for own in ({}, *others))
    assert all(market["welfare"] > 1.02 * other["welfare"] for other in others)

"""The optimum against brute force that shares no code with it, and the bound against the optimum."""

import math
from functools import cache
from itertools import permutations

import pytest
from fusion_edge.runtime.experiments.audit.yardstick import measure_optimum, upper_bound
from support.markets import drawn_market

SMALL = {"es.count": 6, "vehicles.count": 3, "humans.count": 35, "machines.count": 35}
VARIANTS = [
    {},
    {"es.arrival_window_s": 600},
    {"area.roads": "grid", "vehicles.return_to_depot": True},
    {"es.peak_start_s": 300, "es.arrival_window_s": 300, "vehicles.stop_s": 0},
]


def route_welfare(market, vehicle, route):
    scenario = market.world.scenario

    def leg_s(start, end):
        east, north = abs(start.x_m - end.x_m), abs(start.y_m - end.y_m)
        return (
            east + north if scenario.area.roads == "grid" else math.hypot(east, north)
        ) / vehicle.speed_mps

    here, now_s, driven_s, uavs, margin = vehicle, 0, 0, 0, 0
    for es in route:
        peak, tasks = market.peaks[es.id], min(market.buyers[es.id], vehicle.uavs * vehicle.uav_slots)
        driven_s, now_s = driven_s + leg_s(here, es), max(now_s + leg_s(here, es), peak.opens_s)
        uavs += math.ceil(tasks / vehicle.uav_slots)
        if now_s > peak.start_s or uavs > vehicle.uavs:
            return -math.inf
        here, now_s, margin = (
            es,
            now_s + scenario.vehicles.stop_s,
            margin + tasks * (es.price - vehicle.task_cost),
        )
    driven_s += leg_s(here, vehicle) * scenario.vehicles.return_to_depot
    joules = driven_s * vehicle.drive_power_w + uavs * scenario.uavs.flight_s * vehicle.uav_fly_power_w
    return margin - joules * scenario.market.energy_price


def brute_force(market):
    vehicles = market.world.vehicles

    @cache
    def best(index, free):
        if index == len(vehicles):
            return 0
        return max(
            welfare + best(index + 1, free - set(route))
            for length in range(len(free) + 1)
            for route in permutations(free, length)
            if (welfare := route_welfare(market, vehicles[index], route)) >= 0
        )

    return best(0, frozenset(es for es in market.world.servers if es.id in market.buyers))


@pytest.mark.parametrize("changes", VARIANTS)
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_that_of_brute_force_and_lies_between_the_auction_and_the_bound(seed, changes):
    market = drawn_market(seed, SMALL | changes)
    optimum = measure_optimum(market.problem)
    assert optimum == (pytest.approx(brute_force(market)), True)
    assert 0 < market.outcome.welfare <= optimum.welfare + 1e-6 <= upper_bound(market.problem) + 2e-6


@pytest.mark.parametrize("seed", range(4))
def test_with_too_many_routes_to_list_the_yardstick_is_a_close_bound_and_says_so(seed):
    problem = drawn_market(seed, {"es.count": 16}, "fig2b").problem
    optimum, bound = measure_optimum(problem), measure_optimum(problem, max_steps=10)
    assert (optimum.exact, bound.exact) == (True, False)
    assert optimum.welfare - 1e-6 <= bound.welfare <= 1.05 * optimum.welfare


def test_routes_that_can_be_listed_but_are_too_many_to_choose_from_get_the_bound(monkeypatch):
    monkeypatch.setattr("fusion_edge.runtime.experiments.audit.yardstick._MAX_ROUTES", 5)
    problem = drawn_market(0).problem
    assert measure_optimum(problem) == (upper_bound(problem), False)

"""The routers against oracles, through the public interface."""

import math
from dataclasses import replace

import numpy as np
import pytest
from fusion_edge.actors.routing import colony
from fusion_edge.actors.routing.colony import AntSystem, Colony, PrintedColony
from fusion_edge.actors.routing.problem import RoutingProblem
from support.routing import brute_force, dynamic_programme, random_problem, utility

ROADS = ["straight", "grid", "wild"]
QUICK = Colony(ants=4, iterations=200)
each_router = pytest.mark.parametrize(
    "router", [AntSystem(), QUICK, PrintedColony()], ids=["ants", "colony", "printed"]
)


def small_problem(places=3, **changes):
    """Every leg takes 10 s and costs 1, and every stop pays 5."""
    fields = {
        "travel_s": np.full((places, places), 10.0),
        "travel_cost": np.ones((places, places)),
        "opens_s": [0] * places,
        "closes_s": [100] * places,
        "service_s": [0] * places,
        "reward": [5] * places,
        "load": [1] * places,
        "capacity": 10,
        "return_to_depot": True,
    }
    return RoutingProblem(**fields | changes)


@pytest.fixture
def ants_only(monkeypatch):
    monkeypatch.setattr(colony, "EXACT_STEPS", 0)


@pytest.mark.parametrize("roads", ROADS)
@pytest.mark.parametrize("width_s", [0, 300, math.inf])
@pytest.mark.parametrize("loads", [(0, 2), (1, 3)])
def test_small_problems_equal_brute_force(roads, width_s, loads):
    for seed in range(28):
        problem = random_problem(seed, seed % 7, roads=roads, width_s=width_s, loads=loads)
        assert utility(problem, Colony().plan(problem, seed)) == pytest.approx(brute_force(problem)), seed


@pytest.mark.parametrize("roads", ROADS)
@pytest.mark.parametrize("stops", [12, 25, 125])
def test_instant_windows_equal_the_dynamic_programme(roads, stops):
    for seed in range(8):
        problem = random_problem(seed, stops, roads=roads, width_s=0)
        assert utility(problem, Colony().plan(problem, seed)) == pytest.approx(dynamic_programme(problem)), (
            seed
        )


@each_router
@pytest.mark.usefixtures("ants_only")
@pytest.mark.parametrize("roads", ROADS)
@pytest.mark.parametrize("width_s", [0, 300, math.inf])
def test_ants_return_feasible_routes_that_earn_something(router, roads, width_s):
    earned = []
    for seed in range(12):
        problem = random_problem(seed, 5 + 4 * seed, roads=roads, width_s=width_s, loads=(0, 4), capacity=25)
        earned.append(utility(problem, router.plan(problem, seed)))
    assert min(earned) >= 0
    assert np.median(earned) > 0


@pytest.mark.usefixtures("ants_only")
@pytest.mark.parametrize("roads", ROADS)
def test_ants_alone_come_within_a_percent_of_the_dynamic_programme(roads):
    problems = [random_problem(seed, 50, roads=roads, width_s=0, capacity=20) for seed in range(10)]
    found = sum(utility(problem, Colony().plan(problem, 1)) for problem in problems)
    assert 0.99 <= found / sum(map(dynamic_programme, problems)) <= 1 + 1e-9


def test_ants_improve_on_an_unfinished_search_and_on_the_printed_rule():
    problem = random_problem(1, 80, width_s=600, loads=(0, 0))
    strengthened = utility(problem, Colony().plan(problem, 0))
    assert strengthened > utility(problem, Colony(ants=1, iterations=1).plan(problem, 0))
    assert strengthened > utility(problem, PrintedColony().plan(problem, 0))


@each_router
@pytest.mark.parametrize(
    ("changes", "route"),
    [
        pytest.param({"places": 1}, [], id="no stops"),
        pytest.param({"reward": [9, 0, -1]}, [], id="nothing pays"),
        pytest.param({"capacity": 0}, [], id="no room"),
        pytest.param({"closes_s": [100, 9, 9]}, [], id="nobody reachable"),
        pytest.param({"closes_s": [20, 10, 9]}, [1], id="arrives as the window closes"),
        pytest.param({"opens_s": [0, 50, 20], "closes_s": [100, 50, 20]}, [2, 1], id="waits"),
        pytest.param({"closes_s": [19, 10, 9]}, [], id="cannot be back in time"),
        pytest.param({"closes_s": [0, 10, 9], "return_to_depot": False}, [1], id="need not be back"),
        pytest.param({"places": 2, "reward": [0, 1.5]}, [], id="the way back costs too much"),
        pytest.param(
            {"places": 2, "reward": [0, 1.5], "return_to_depot": False}, [1], id="no way back to pay"
        ),
        pytest.param(
            {"closes_s": [100, 10, 20], "service_s": [0, 1, 0], "reward": [0, 9, 5]}, [1], id="service"
        ),
    ],
)
def test_edge_cases(router, changes, route):
    assert router.plan(small_problem(**changes), 0) == route


@pytest.mark.parametrize(("blocked", "route"), [((0, 1), [2, 1]), ((1, 0), [1, 2])])
def test_a_stop_that_loses_money_is_taken_when_it_is_the_only_road(blocked, route):
    problem = small_problem(reward=[0, 20, -1], closes_s=[math.inf] * 3)
    problem.travel_s[blocked] = math.inf
    assert Colony().plan(problem, 0) == route


@each_router
def test_the_layout_of_the_arrays_does_not_change_the_route(router):
    problem = random_problem(3, 10, roads="wild")
    reward = problem.reward.copy()
    reward.flags.writeable = False
    other = replace(
        problem,
        travel_s=np.asfortranarray(problem.travel_s),
        reward=reward,
        load=problem.load.astype(np.int8),
    )
    assert router.plan(other, 5) == router.plan(problem, 5) != []


def test_one_printed_ant_chooses_with_the_probabilities_of_rule_6():
    travel_s = np.array([[0, 10, 20], [10, 0, 10], [20, 10, 0]])
    problem = small_problem(travel_s=travel_s, opens_s=[0, 40, 35], closes_s=[200, 60, 65], capacity=1)
    near, far = 1 / (10**2 * 20 * 30), 1 / (20**2 * 30 * 15)  # distance squared, width, wait
    ant = PrintedColony(ants=1, iterations=1)
    share = np.mean([ant.plan(problem, seed) == [1] for seed in range(3000)])
    assert share == pytest.approx(near / (near + far), abs=0.03)


def test_the_printed_trail_holds_later_ants_to_the_first_route():
    problem = small_problem(reward=[0, 1000, 2000], capacity=1)

    def share_that_finds_the_better_stop(trail_power):
        router = PrintedColony(ants=1, iterations=10, trail_power=trail_power, initial_trail=1e-4)
        return np.mean([router.plan(problem, seed) == [2] for seed in range(500)])

    assert share_that_finds_the_better_stop(trail_power=0) > 0.98
    assert share_that_finds_the_better_stop(trail_power=1) == pytest.approx(0.5, abs=0.08)

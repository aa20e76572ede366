"""The default router: ants make every plan, follow their trails, and find what the exact search finds."""

import json
import math

import numpy as np
import pytest
from fusion_edge.actors.routing.colony import AntSystem, Colony
from support.markets import drawn_market
from support.routing import brute_force, random_problem, utility
from support.runs import play_in_memory, rows


@pytest.mark.parametrize("roads", ["straight", "grid"])
@pytest.mark.parametrize("width_s", [0, 300, math.inf])
def test_small_problems_equal_brute_force(roads, width_s):
    for seed in range(28):
        problem = random_problem(seed, seed % 7, roads=roads, width_s=width_s, loads=(0, 3))
        assert utility(problem, AntSystem().plan(problem, seed)) == pytest.approx(brute_force(problem)), seed


@pytest.mark.parametrize("method", ["fusion", "fusion-plus", "no-st"])
def test_on_the_plans_of_real_markets_ants_equal_the_exact_search_99_times_in_100(method, monkeypatch):
    search, equal = AntSystem.search, []

    def compared(router, problem, seed):
        found, optimum = search(router, problem, seed), Colony().search(problem, seed)
        assert optimum.by == "exact"
        equal.append(utility(problem, found.route) >= utility(problem, optimum.route) - 1e-9)
        return found

    monkeypatch.setattr(AntSystem, "search", compared)
    while len(equal) < 600:
        drawn_market(len(equal), {"method": method, "humans.count": 200}, "s6")
    assert np.mean(equal) >= 0.99


def test_trails_lead_later_ants_to_better_routes():
    """Without trails, each iteration's ants would do as well as the first's on average."""
    problems = [random_problem(seed, 24, width_s=0, loads=(1, 3)) for seed in range(20)]
    best, mean = np.mean([AntSystem(iterations=60).search(own, 0).progress for own in problems], axis=0)
    assert (np.diff(best) >= 0).all() and (mean <= best).all()
    assert mean[-20:].mean() > 1.15 * mean[0]


def test_effort_grows_with_the_problem_unless_it_is_given():
    def iterations(router, stops):
        return router.search(random_problem(0, stops), 0).progress.shape[1]

    assert iterations(AntSystem(), 2) < iterations(AntSystem(), 12) < iterations(AntSystem(), 60)
    assert iterations(AntSystem(iterations=7), 60) == 7


@pytest.mark.parametrize(
    ("changes", "means"),
    [
        ({}, "ants"),
        ({"method": "no-st"}, "ants"),
        ({"method": "no-pg"}, "ants"),
        ({"method": "fusion-plus"}, "ants"),
        ({"routing.router": "printed"}, "ants"),
        ({"routing.router": "colony"}, "exact"),
        ({"method": "random"}, "other"),
    ],
)
def test_the_summary_counts_every_plan_by_its_means(changes, means):
    summary, store = play_in_memory(changes | {"rounds": 2})
    [(asked,)] = rows(store.db, "SELECT count(*) FROM messages WHERE kind = 'plan_answer'")
    assert summary["plans"] == {"ants": 0, "exact": 0, "other": 0, means: asked}
    curves = [json.loads(text) for (text,) in rows(store.db, "SELECT progress FROM plans")]
    assert curves and all(bool(curve) == (means == "ants") for curve in curves)


def test_the_quickstart_has_a_route_with_several_stops():
    _, store = play_in_memory({})
    assert rows(store.db, "SELECT max(stop) > 1 FROM contracts") == [(1,)]

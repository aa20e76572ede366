"""Bad problems and parameters get an error that names the cause."""

import math
import re
from dataclasses import replace

import pytest
from fusion_edge.actors.routing.colony import AntSystem, Colony, PrintedColony
from fusion_edge.configs.errors import InputError
from support.routing import random_problem


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"travel_s": [[0, 1], [1, 0]]}, "travel_s has shape (2, 2), but 3 places need (3, 3)"),
        ({"load": [1, 1]}, "load has shape (2,)"),
        ({"load": [0, 1.5, 1]}, "load must hold whole numbers"),
        ({"reward": []}, "needs place 0"),
        ({"capacity": -1}, "capacity must be"),
        ({"capacity": 2.5}, "capacity must be"),
    ],
)
def test_a_malformed_problem_is_refused(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        replace(random_problem(0, 2), **changes)


@pytest.mark.parametrize(
    "router", [AntSystem(), Colony(), PrintedColony()], ids=["ants", "colony", "printed"]
)
@pytest.mark.parametrize(
    ("name", "index", "value"),
    [
        ("travel_s", [1, 2], math.nan),
        ("travel_s", [2, 0], -1),
        ("travel_cost", [0, 1], -1),
        ("opens_s", [1], math.inf),
        ("closes_s", [2], math.nan),
        ("service_s", [1], -1),
        ("service_s", [1], math.inf),
        ("reward", [2], math.nan),
        ("load", [1], -1),
    ],
)
def test_an_unusable_value_is_named(router, name, index, value):
    problem = random_problem(0, 2)
    getattr(problem, name)[*index] = value
    with pytest.raises(InputError, match=re.escape(f"{name}{index} must be")):
        router.plan(problem, 0)


@pytest.mark.parametrize(
    ("router", "name", "value"),
    [
        (AntSystem, "iterations", 0),
        (Colony, "ants", 0),
        (Colony, "iterations", 2.5),
        (PrintedColony, "evaporation", 1),
        (PrintedColony, "wait_power", math.nan),
        (PrintedColony, "floor_s", 0),
    ],
)
def test_a_bad_parameter_is_named(router, name, value):
    with pytest.raises(InputError, match=name):
        router(**{name: value})

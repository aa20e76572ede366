"""The two built-in routers. Numba is imported, and each kernel compiled, only when first needed."""

import math
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from ...configs.errors import InputError
from .problem import RoutingProblem

# A few milliseconds, and enough to list every route through eight places with no pruning at all.
EXACT_STEPS = 500_000
# An ant's work stops growing here, so that a plan takes much the same time on any large problem.
_FULL_EFFORT_PLACES = 100


@dataclass(frozen=True)
class Colony:
    """The default router: exact where a bounded search finishes, and strengthened ants elsewhere.

    The ants' work is fixed in advance, at about `ants * iterations` rebuilds of a route on 100 places.
    """

    ants: int = 12
    iterations: int = 2500

    def __post_init__(self) -> None:
        _check_counts(self.ants, self.iterations)

    def warm_up(self) -> None:
        """Compile, or load from disk, what every plan needs. The ants wait for a problem that needs them."""
        _compiled("exact")

    def plan(self, problem: RoutingProblem, seed: int) -> list[int]:
        exact, fields, places = _compiled("exact"), _fields(problem), len(problem.reward)
        route = np.empty(places, np.int64)
        length, outcome = exact.search(*fields, EXACT_STEPS, route)
        if outcome != exact.OPTIMAL:
            problem.check_values()
            budget = self.ants * self.iterations * min(places, _FULL_EFFORT_PLACES) ** 2 // 4
            length = _compiled("ants").search(*fields, _checked_seed(seed), self.ants, budget, route, length)
        stops: list[int] = route[:length].tolist()
        return stops


@dataclass(frozen=True)
class PrintedColony:
    """The paper's Algorithm 1.

    The four powers are epsilon 1 to 4 of (6), and `evaporation` is theta of (7). A travel time, window
    width or wait below `floor_s` counts as `floor_s`, since (6) divides by each. `initial_trail` is a
    multiple of all the rewards on offer: (8) deposits utility, and a fainter start fixes the first route.
    """

    ants: int = 20
    iterations: int = 50
    trail_power: float = 1.0
    distance_power: float = 2.0
    width_power: float = 1.0
    wait_power: float = 1.0
    evaporation: float = 0.1
    initial_trail: float = 1.0
    floor_s: float = 1.0

    def __post_init__(self) -> None:
        _check_counts(self.ants, self.iterations)
        for name in ("trail_power", "distance_power", "width_power", "wait_power"):
            if not 0 <= getattr(self, name) <= 8:
                raise InputError(f"{name} must be from 0 to 8, not {getattr(self, name)}")
        for name, limit in (("evaporation", 1), ("initial_trail", math.inf), ("floor_s", math.inf)):
            if not 0 < getattr(self, name) < limit:
                raise InputError(f"{name} must be above 0 and below {limit}, not {getattr(self, name)}")

    def warm_up(self) -> None:
        """Compile, or load from disk, what every plan needs."""
        _compiled("printed")

    def plan(self, problem: RoutingProblem, seed: int) -> list[int]:
        problem.check_values()
        route = np.empty(len(problem.reward), np.int64)
        length = _compiled("printed").search(
            *_fields(problem),
            _checked_seed(seed),
            self.ants,
            self.iterations,
            self.trail_power,
            self.distance_power,
            self.width_power,
            self.wait_power,
            self.evaporation,
            self.initial_trail * float(problem.reward[1:].clip(min=0).sum()),
            self.floor_s,
            route,
        )
        stops: list[int] = route[:length].tolist()
        return stops


@cache
def _compiled(module: str) -> Any:
    return import_module(f".{module}", __package__)


def _fields(problem: RoutingProblem) -> tuple[Any, ...]:
    return (
        problem.travel_s,
        problem.travel_cost,
        problem.opens_s,
        problem.closes_s,
        problem.service_s,
        problem.reward,
        problem.load,
        problem.capacity,
        bool(problem.return_to_depot),
    )


def _check_counts(ants: int, iterations: int) -> None:
    for name, count, limit in (("ants", ants, 10**5), ("iterations", iterations, 10**9)):
        if not isinstance(count, int) or not 1 <= count <= limit:
            raise InputError(f"{name} must be a whole number from 1 to {limit:,}, not {count!r}")


def _checked_seed(seed: int) -> int:
    if not 0 <= seed < 2**63:
        raise InputError(f"a router's seed must be from 0 to 2**63 - 1, not {seed}")
    return seed

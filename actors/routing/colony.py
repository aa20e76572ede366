"""The built-in routers. Numba is imported, and each kernel compiled, only when first needed."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np

from ...configs.errors import InputError
from ..arrays import Floats
from .problem import RoutingProblem

# A few milliseconds, and enough to list every route through eight places with no pruning at all.
EXACT_STEPS = 500_000
# An ant's work stops growing here, so that a plan takes much the same time on any large problem.
_FULL_EFFORT_PLACES = 100


class Search(NamedTuple):
    """A route, and how it was found."""

    route: list[int]
    by: Literal["ants", "exact", "other"]
    progress: Floats | None = None
    """Two rows, by iteration: the best utility so far, and the mean utility of that iteration's ants."""


class BuiltInRouter(ABC):
    """A router that also tells how it found each route, for the record."""

    @abstractmethod
    def search(self, problem: RoutingProblem, seed: int) -> Search: ...

    def plan(self, problem: RoutingProblem, seed: int) -> list[int]:
        return self.search(problem, seed).route


@dataclass(frozen=True)
class AntSystem(BuiltInRouter):
    """The default router: ants make every plan. Unless it is given, their effort grows with the places."""

    ants: int | None = None
    iterations: int | None = None

    def __post_init__(self) -> None:
        _check_counts(*(1 if count is None else count for count in (self.ants, self.iterations)))

    def warm_up(self) -> None:
        """Compile, or load from disk, what every plan needs."""
        _compiled("trails")

    def search(self, problem: RoutingProblem, seed: int) -> Search:
        size = min(len(problem.reward) - 1, _FULL_EFFORT_PLACES)
        patience = self.iterations or 12 + 4 * size
        route = np.empty(len(problem.reward), np.int64)
        progress = np.empty((2, self.iterations or 4 * patience))
        length, iterations = _compiled("trails").search(
            *_fields(problem), _checked_seed(seed), self.ants or 4 + size // 4, patience, route, *progress
        )
        if not iterations:
            problem.check_values()
        return Search(route[:length].tolist(), "ants", progress[:, :iterations])


@dataclass(frozen=True)
class Colony(BuiltInRouter):
    """Exact where a bounded search finishes, and strengthened ants elsewhere.

    The ants' work is fixed in advance, at about `ants * iterations` rebuilds of a route on 100 places.
    """

    ants: int = 12
    iterations: int = 2500

    def __post_init__(self) -> None:
        _check_counts(self.ants, self.iterations)

    def warm_up(self) -> None:
        """Compile, or load from disk, what every plan needs. The ants wait for a problem that needs them."""
        _compiled("exact")

    def search(self, problem: RoutingProblem, seed: int) -> Search:
        exact, fields, places = _compiled("exact"), _fields(problem), len(problem.reward)
        route = np.empty(places, np.int64)
        length, outcome = exact.search(*fields, EXACT_STEPS, route)
        if outcome != exact.OPTIMAL:
            problem.check_values()
            budget = self.ants * self.iterations * min(places, _FULL_EFFORT_PLACES) ** 2 // 4
            length = _compiled("ants").search(*fields, _checked_seed(seed), self.ants, budget, route, length)
        return Search(route[:length].tolist(), "exact" if outcome == exact.OPTIMAL else "ants")


@dataclass(frozen=True)
class PrintedColony(BuiltInRouter):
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

    def search(self, problem: RoutingProblem, seed: int) -> Search:
        problem.check_values()
        route, progress = np.empty(len(problem.reward), np.int64), np.empty((2, self.iterations))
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
            *progress,
        )
        return Search(route[:length].tolist(), "ants", progress)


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

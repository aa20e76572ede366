"""The two built-in routers. Numba is imported at the first plan."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from .problem import RoutingProblem


@cache
def _kernel(module: str) -> Any:
    return import_module(f".{module}", __package__).search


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


@dataclass(frozen=True)
class Colony:
    """The default router: exact where a bounded search finishes, else ants."""

    ants: int = 16
    iterations: int = 100

    def warm_up(self) -> None:
        """Compile, or load from disk, what every plan needs."""
        _kernel("exact")

    def plan(self, problem: RoutingProblem, seed: int) -> list[int]:
        route = np.empty(len(problem.reward), np.int64)
        length, _ = _kernel("exact")(*_fields(problem), 100 * self.ants * self.iterations, route)
        stops: list[int] = route[:length].tolist()
        return stops


@dataclass(frozen=True)
class PrintedColony:
    """The paper's Algorithm 1. The four powers are epsilon 1 to 4 of (6), `evaporation` is theta of (7)."""

    ants: int = 20
    iterations: int = 50
    trail_power: float = 1.0
    distance_power: float = 2.0
    width_power: float = 1.0
    wait_power: float = 1.0
    evaporation: float = 0.1
    initial_trail: float = 1.0
    floor_s: float = 1.0

    def warm_up(self) -> None:
        """Compile, or load from disk, what every plan needs."""
        _kernel("printed")

    def plan(self, problem: RoutingProblem, seed: int) -> list[int]:
        problem.check_values()
        route = np.empty(len(problem.reward), np.int64)
        length = _kernel("printed")(
            *_fields(problem),
            seed,
            self.ants,
            self.iterations,
            self.trail_power,
            self.distance_power,
            self.width_power,
            self.wait_power,
            self.evaporation,
            self.initial_trail,
            self.floor_s,
            route,
        )
        stops: list[int] = route[:length].tolist()
        return stops

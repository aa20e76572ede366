"""What a vehicle asks of a router."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...configs.errors import InputError
from ..arrays import Floats, Ints

_MATRICES, _VECTORS = ("travel_s", "travel_cost"), ("opens_s", "closes_s", "service_s", "reward", "load")
_FLOAT = np.dtype(np.float64)


@dataclass(frozen=True, eq=False)
class RoutingProblem:
    """Choose and order stops for the most reward less travel cost. Place 0 is the depot.

    The vehicle leaves at time 0. Service at a stop starts between `opens_s` and `closes_s`, and an early
    vehicle waits. If it returns, it must be back by `closes_s[0]` and pays for that leg; the depot's other
    entries are unused. The empty route has utility 0.

    The matrices are indexed `[from, to]`. They need not be symmetric or keep the triangle inequality, and
    an infinite entry means that there is no road.
    """

    travel_s: Floats
    travel_cost: Floats
    opens_s: Floats
    closes_s: Floats
    service_s: Floats
    reward: Floats
    load: Ints
    capacity: int
    return_to_depot: bool

    def __post_init__(self) -> None:
        # Compiled routers index without bounds checks, so layout and shape are settled here.
        fields = vars(self)
        places = len(self.reward)
        if not places:
            raise InputError("a routing problem needs place 0, the depot")
        load = np.ascontiguousarray(self.load)
        if load.dtype != np.int64:
            if not (np.isfinite(load) & (load == np.trunc(load))).all():
                raise InputError("load must hold whole numbers")
            load = load.astype(np.int64)
        for names, shape in ((_MATRICES, (places, places)), (_VECTORS, (places,))):
            for name in names:
                array = fields[name] = load if name == "load" else np.ascontiguousarray(fields[name], _FLOAT)
                if array.shape != shape:
                    raise InputError(f"{name} has shape {array.shape}, but {places} places need {shape}")
        if not (0 <= self.capacity < 2**53 and self.capacity % 1 == 0):
            raise InputError(f"capacity must be a whole number from 0 to 2**53, not {self.capacity}")
        fields["capacity"] = int(self.capacity)

    def check_values(self) -> None:
        """Name the first unusable value. This takes longer than a small plan, so construction skips it."""
        for name, usable, rule in (
            ("travel_s", self.travel_s >= 0, "0 or more"),
            ("travel_cost", self.travel_cost >= 0, "0 or more"),
            ("opens_s", np.isfinite(self.opens_s), "finite"),
            ("closes_s", ~np.isnan(self.closes_s), "a number"),
            ("service_s", np.isfinite(self.service_s) & (self.service_s >= 0), "finite and 0 or more"),
            ("reward", np.isfinite(self.reward), "finite"),
            ("load", self.load >= 0, "0 or more"),
        ):
            if not usable.all():
                index = np.argwhere(~usable)[0].tolist()
                raise InputError(f"{name}{index} must be {rule}, not {getattr(self, name)[*index]}")


class Router(Protocol):
    """Anything that plans one vehicle's route."""

    def plan(self, problem: RoutingProblem, seed: int) -> Sequence[int]:
        """The places in order, without the depot. The same problem and seed must give the same route.

        `seed` is in [0, 2**63).
        """
        ...

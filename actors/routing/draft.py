"""The route that an ant is working on, and the ground that it walks."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import helper

TAKEN = -np.inf


class Ground(NamedTuple):
    """A `RoutingProblem` laid out for the ants. A vehicle that need not return goes home free, at once."""

    travel_s: Floats
    travel_cost: Floats
    into_s: Floats  # the two matrices as [to, from], so that either direction reads along a row
    into_cost: Floats
    opens_s: Floats
    closes_s: Floats
    service_s: Floats
    reward: Floats
    load: Ints
    capacity: int
    end_s: float  # finite, so a missing road always makes a route late
    horizon_s: float  # about the most time that a route can use


class Draft(NamedTuple):
    """A ring of stops through the depot. Every array is indexed by place."""

    after: Ints
    before: Ints
    leave_s: Floats  # the earliest end of service
    latest_s: Floats  # the latest start of service that keeps the rest of the route on time
    prize: Floats  # the reward, or TAKEN
    # Scratch space for choosing the next stop.
    merit: Floats
    burden_s: Floats
    gap: Ints
    candidates: Ints


@helper
def drive(ground: Ground, draft: Draft, route: Ints) -> tuple[int, float]:
    """Write the draft to `route`. Return its length and its utility, minus infinity if it is late anywhere.

    This alone decides feasibility: `latest_s` is worked backwards and can differ by a rounding error.
    """
    here, length, now_s, utility = 0, 0, 0.0, 0.0
    place = draft.after[0]
    while place:
        now_s = max(now_s + ground.travel_s[here, place], ground.opens_s[place])
        if now_s > ground.closes_s[place]:
            return length, -np.inf
        now_s += ground.service_s[place]
        utility += ground.reward[place] - ground.travel_cost[here, place]
        route[length] = place
        here, place, length = place, draft.after[place], length + 1
    if now_s + ground.into_s[0, here] > ground.end_s:
        return length, -np.inf
    return length, utility - ground.into_cost[0, here]

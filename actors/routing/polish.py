"""The local search that finishes the leading ant's route."""

import numpy as np

from ..arrays import Floats, Ints
from .jit import helper

_TIE = 1e-12


@helper
def nearly_equal(one: float, other: float) -> bool:
    return abs(one - other) <= _TIE * abs(other)


@helper
def polish(
    travel_s: Floats,
    travel_cost: Floats,
    opens_s: Floats,
    closes_s: Floats,
    service_s: Floats,
    reward: Floats,
    load: Ints,
    capacity: int,
    end_s: float,
    floats: Floats,
    ints: Ints,
    route: Ints,
    length: int,
) -> tuple[int, float]:
    """Drop, add, move or replace one stop for as long as that pays. Return the new length and utility."""
    n = len(reward)
    home_s, home_cost, leave_s = floats[0], floats[1], floats[2]
    rest, on_route, better = ints[0], ints[1], ints[2]
    utility = -np.inf
    while True:
        better_length = -1
        for dropped in range(length, -1, -1):
            for j in range(n):
                on_route[j] = 0
            size, room, earned, in_time = 0, capacity, 0.0, True
            rest[0], leave_s[0] = 0, 0.0
            for k in range(length):
                if k != dropped:
                    here, j = rest[size], route[k]
                    start_s = max(leave_s[size] + travel_s[here, j], opens_s[j])
                    in_time &= start_s <= closes_s[j]
                    size, room, earned = size + 1, room - load[j], earned + reward[j] - travel_cost[here, j]
                    rest[size], leave_s[size], on_route[j] = j, start_s + service_s[j], 1
            earned -= home_cost[rest[size]]
            if not (in_time and earned > -np.inf and leave_s[size] + home_s[rest[size]] <= end_s):
                continue
            added, gap, most = 0, 0, 0.0
            for j in range(1, n):
                if on_route[j] or load[j] > room:
                    continue
                for k in range(size + 1):
                    here, last = rest[k], k == size
                    if last:
                        gain = reward[j] - travel_cost[here, j] - home_cost[j] + home_cost[here]
                    else:
                        after = rest[k + 1]
                        gain = reward[j] - travel_cost[here, j] - travel_cost[j, after]
                        gain += travel_cost[here, after]
                    if not gain > most:
                        continue
                    now_s, at, step = leave_s[k], j, k
                    while True:
                        now_s = max(now_s + travel_s[here, at], opens_s[at])
                        fits = now_s <= closes_s[at]
                        now_s += service_s[at]
                        if not fits or step == size:
                            break
                        step += 1
                        here, at = at, rest[step]
                    if fits and now_s + home_s[at] <= end_s:
                        added, gap, most = j, k, gain
            if earned + most > utility and not nearly_equal(utility, earned + most):
                utility, better_length = earned + most, 0
                for k in range(size + 1):
                    if k:
                        better[better_length] = rest[k]
                        better_length += 1
                    if added and k == gap:
                        better[better_length] = added
                        better_length += 1
        if better_length < 0:
            return length, utility
        length = better_length
        for k in range(length):
            route[k] = better[k]

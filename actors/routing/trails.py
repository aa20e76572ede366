"""A MAX-MIN ant system: every ant builds a whole route, by the trails that earlier ants left."""

import numpy as np

from ..arrays import Floats, Ints
from .jit import helper, is_usable, kernel, uniform
from .polish import nearly_equal, polish

_TRAIL_KEPT = 0.8
_STRONGEST_TRAIL = 8.0
"""Trails stay between 1 and this, so no road is ever ruled out."""


@helper
def _mark(trail: Floats, route: Ints, length: int) -> None:
    here = 0
    for k in range(length):
        trail[here, route[k]] = min(trail[here, route[k]] + 1.0, _STRONGEST_TRAIL)
        here = route[k]


@kernel("int", "int", "int", "route", "floats", "floats")
def search(
    travel_s: Floats,
    travel_cost: Floats,
    opens_s: Floats,
    closes_s: Floats,
    service_s: Floats,
    reward: Floats,
    load: Ints,
    capacity: int,
    returns: bool,
    seed: int,
    ants: int,
    patience: int,
    best: Ints,
    bests: Floats,
    means: Floats,
) -> tuple[int, int]:
    """Write the best route to `best`. Return its length, and its iterations: none if a value is unusable.

    It ends when `patience` iterations in a row have found nothing better, or `bests` is full. That gets the
    best utility so far in each iteration, and `means` the mean utility of that iteration's ants.
    """
    if not is_usable(travel_s, travel_cost, opens_s, closes_s, service_s, reward, load):
        return 0, 0
    n = len(reward)
    random = np.empty(1, np.uint64)
    random[0] = seed
    floats, ints = np.empty((2 * n + 4, n + 1), np.float64), np.empty((6, n + 1), np.int64)
    trail, appeal, wheel = floats[:n], floats[n : 2 * n], floats[2 * n]
    home_s, home_cost = floats[2 * n + 1], floats[2 * n + 2]
    route, leader, open_places = ints[0], ints[1], ints[2]
    end_s = min(closes_s[0], 1e300) if returns else 1e300
    horizon_s = 1e-9
    for j in range(n):
        home_s[j] = travel_s[j, 0] if returns and j else 0.0
        home_cost[j] = travel_cost[j, 0] if returns and j else 0.0
        if j and travel_s[0, j] < np.inf:
            horizon_s = max(horizon_s, max(travel_s[0, j], opens_s[j]) + service_s[j])
    for i in range(n):
        for j in range(n):
            # A stop uses up a share of the UAVs and a share of the time.
            spent_s = max(travel_s[i, j], opens_s[j] - (opens_s[i] if i else 0.0)) + service_s[j]
            used = load[j] / max(capacity, 1) + 0.5 * spent_s / horizon_s + 0.01
            gain = max(reward[j] - travel_cost[i, j], 0.05 * reward[j], 0.0) / used
            trail[i, j], appeal[i, j] = 1.0, gain * gain

    best_length, best_utility, iteration, improved_at = 0, 0.0, 0, 0
    while iteration < len(bests) and iteration - improved_at < patience:
        leader_length, leader_utility, total = 0, -np.inf, 0.0
        for _ in range(ants):
            count = n - 1
            for k in range(count):
                open_places[k] = k + 1
            here, length, room, now_s, earned = 0, 0, capacity, 0.0, 0.0
            kept, utility = 0, 0.0
            while True:
                # Rule (6), among the places that can still be served.
                left, weight = 0, 0.0
                for k in range(count):
                    j = open_places[k]
                    if j != here and load[j] <= room and now_s <= closes_s[j]:
                        start_s = max(now_s + travel_s[here, j], opens_s[j])
                        if start_s <= closes_s[j] and start_s + service_s[j] <= end_s:
                            weight += trail[here, j] * appeal[here, j]
                        open_places[left], wheel[left] = j, weight
                        left += 1
                if not weight > 0:
                    break
                count, spin, k = left, uniform(random) * weight, 0
                while wheel[k] <= spin and wheel[k] < weight:
                    k += 1
                j = open_places[k]
                now_s = max(now_s + travel_s[here, j], opens_s[j]) + service_s[j]
                earned += reward[j] - travel_cost[here, j]
                route[length] = j
                here, length, room = j, length + 1, room - load[j]
                # It turns back where that pays best.
                if earned - home_cost[j] > utility and now_s + home_s[j] <= end_s:
                    kept, utility = length, earned - home_cost[j]
            total += utility
            # Ants that only repeat the best route would keep the others' finds from being polished.
            if utility > leader_utility and not nearly_equal(utility, best_utility):
                leader_length, leader_utility = kept, utility
                for k in range(kept):
                    leader[k] = route[k]

        leader_length, leader_utility = polish(
            travel_s, travel_cost, opens_s, closes_s, service_s, reward, load, capacity, end_s,
            floats[2 * n + 1 :], ints[3:], leader, leader_length,
        )  # fmt: skip
        if leader_utility > best_utility and not nearly_equal(leader_utility, best_utility):
            best_length, best_utility, improved_at = leader_length, leader_utility, iteration + 1
            for k in range(best_length):
                best[k] = leader[k]
        bests[iteration], means[iteration] = best_utility, total / ants
        iteration += 1

        # Rules (7) and (8).
        for i in range(n):
            for j in range(n):
                trail[i, j] = max(trail[i, j] * _TRAIL_KEPT, 1.0)
        _mark(trail, leader, leader_length)
        _mark(trail, best, best_length)
    return best_length, iteration

"""The paper's Algorithm 1, with rules (6) to (8)."""

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel, uniform

# Evaporation alone would take a trail to zero, and (6) to 0/0.
_FAINTEST_TRAIL = 1e-30


@kernel(
    "int",
    "int",
    "int",
    "float",
    "float",
    "float",
    "float",
    "float",
    "float",
    "float",
    "route",
    "floats",
    "floats",
)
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
    iterations: int,
    trail_power: float,
    distance_power: float,
    width_power: float,
    wait_power: float,
    evaporation: float,
    initial_trail: float,
    floor_s: float,
    best: Ints,
    bests: Floats,
    means: Floats,
) -> int:
    """Write the best route of all iterations to `best`, and return its length.

    By iteration, `bests` gets the best utility so far, and `means` the mean utility of the ants.
    """
    n = len(reward)
    random = np.empty(1, np.uint64)
    random[0] = seed
    trail, appeal = np.empty((n, n), np.float64), np.empty((n, n), np.float64)
    for j in range(n):
        # The demand window runs from the earliest start of service to its latest end.
        width_s = min(max(closes_s[j] + service_s[j] - opens_s[j], floor_s), 1e9)
        for i in range(n):
            trail[i, j] = initial_trail
            appeal[i, j] = max(travel_s[i, j], floor_s) ** -distance_power * width_s**-width_power
    route, leader = np.empty(n, np.int64), np.empty(n, np.int64)
    choices, visited = np.empty(n, np.int64), np.empty(n, np.int64)
    wheel = np.empty(n, np.float64)
    best_length, best_utility = 0, 0.0

    for iteration in range(iterations):
        leader_length, leader_utility, means[iteration] = 0, 0.0, 0.0
        for _ in range(ants):
            for j in range(n):
                visited[j] = 0
            here, length, room, now_s, utility = 0, 0, capacity, 0.0, 0.0
            while True:
                count, total = 0, 0.0
                for j in range(1, n):
                    arrival_s = now_s + travel_s[here, j]
                    start_s = max(arrival_s, opens_s[j])
                    if visited[j] or load[j] > room or start_s > closes_s[j]:
                        continue
                    back_s = start_s + service_s[j] + (travel_s[j, 0] if returns else 0.0)
                    cost = travel_cost[here, j] + (travel_cost[j, 0] if returns else 0.0)
                    if back_s + cost == np.inf or (returns and back_s > closes_s[0]):
                        continue
                    wait_s = max(start_s - arrival_s, floor_s)
                    total += trail[here, j] ** trail_power * appeal[here, j] * wait_s**-wait_power
                    choices[count], wheel[count] = j, total
                    count += 1
                if count == 0:
                    break
                spin, k = uniform(random) * total, 0
                while k < count - 1 and wheel[k] <= spin:
                    k += 1
                j = choices[k]
                now_s = max(now_s + travel_s[here, j], opens_s[j]) + service_s[j]
                utility += reward[j] - travel_cost[here, j]
                room -= load[j]
                route[length], visited[j], here = j, 1, j
                length += 1
            if returns and length:
                utility -= travel_cost[here, 0]
            means[iteration] += utility / ants
            if utility > leader_utility:
                leader_length, leader_utility = length, utility
                for k in range(length):
                    leader[k] = route[k]

        for i in range(n):
            for j in range(n):
                trail[i, j] = max((1 - evaporation) * trail[i, j], _FAINTEST_TRAIL)
        for k in range(leader_length):
            trail[leader[k - 1] if k else 0, leader[k]] += leader_utility
        if leader_utility > best_utility:
            best_length, best_utility = leader_length, leader_utility
            for k in range(best_length):
                best[k] = leader[k]
        bests[iteration] = best_utility
    return best_length

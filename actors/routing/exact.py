"""Branch and bound over routes, within a budget of steps."""

import numpy as np

from .jit import kernel
from .problem import Floats, Ints


@kernel("int", "route")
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
    steps: int,
    best: Ints,
) -> tuple[int, bool]:
    """Write the best route found to `best`. Return its length, and whether it is proven optimal."""
    n = len(reward)
    left = np.empty((n, n), np.int64)
    ints = np.empty((4, n), np.int64)
    floats = np.empty((3, n), np.float64)
    gain = floats[0]
    count = 0
    for j in range(1, n):
        least = np.inf
        for i in range(n):
            if i != j and travel_cost[i, j] < least:
                least = travel_cost[i, j]
        gain[j] = max(reward[j] - least, 0.0)
        if load[j] <= capacity:
            k = count
            while k > 0 and gain[left[0, k - 1]] * load[j] < gain[j] * load[left[0, k - 1]]:
                left[0, k] = left[0, k - 1]
                k -= 1
            left[0, k] = j
            count += 1
    path, size, cursor, room = ints[0], ints[1], ints[2], ints[3]
    clock, value = floats[1], floats[2]
    path[0], size[0], cursor[0], room[0], clock[0], value[0] = 0, count, 0, capacity, 0.0, 0.0
    depth, length, top = 0, 0, 0.0
    while depth >= 0:
        if cursor[depth] == size[depth]:
            depth -= 1
            continue
        j = left[depth, cursor[depth]]
        cursor[depth] += 1
        now = max(clock[depth] + travel_s[path[depth], j], opens_s[j])
        if now > closes_s[j]:
            continue
        now += service_s[j]
        worth = value[depth] + reward[j] - travel_cost[path[depth], j]
        path[depth + 1] = j
        total = worth - travel_cost[j, 0] if returns else worth
        if total > top and (not returns or now + travel_s[j, 0] <= closes_s[0]):
            top, length = total, depth + 1
            for k in range(length):
                best[k] = path[k + 1]
        steps -= size[depth]
        if steps < 0:
            return length, False
        free = room[depth] - load[j]
        count, bound, spare = 0, worth, free
        for k in range(size[depth]):
            i = left[depth, k]
            if i != j and load[i] <= free and now <= closes_s[i]:
                left[depth + 1, count] = i
                count += 1
                if load[i] <= spare:
                    bound += gain[i]
                    spare -= load[i]
                elif spare > 0:
                    bound += gain[i] * spare / load[i]
                    spare = 0
        if bound > top:
            depth += 1
            size[depth], cursor[depth], room[depth], clock[depth], value[depth] = count, 0, free, now, worth
    return length, True

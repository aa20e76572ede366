"""Branch and bound over routes, within a budget of steps.

Nothing here assumes the triangle inequality: a stop that loses money may be the only way to another, or
home. So a place is ruled out only by its load, or once its window has closed.
"""

import numpy as np

from ..arrays import Floats, Ints
from .jit import helper, is_usable, kernel

OPTIMAL, UNFINISHED, BAD_VALUE = 0, 1, 2
_TIE = 1e-13


@helper
def _bound_ahead(
    travel_s: Floats,
    travel_cost: Floats,
    opens_s: Floats,
    closes_s: Floats,
    service_s: Floats,
    reward: Floats,
    load: Ints,
    returns: bool,
    cost_into: Floats,
    ahead: Floats,
) -> None:
    """Fill `ahead[room, place]`, the most that a vehicle leaving `place` with `room` could still earn.

    It pretends that every service starts as its window opens, and that stops may repeat. That is exact
    when the windows are instants. Every load must be positive. `cost_into` is scratch space.
    """
    n = len(reward)
    for i in range(n):
        leave_s = opens_s[i] + service_s[i]
        for j in range(n):
            in_time = i != j and leave_s + travel_s[i, j] <= closes_s[j]
            cost_into[j, i] = travel_cost[i, j] if in_time else np.inf
    for room in range(len(ahead)):
        for i in range(n):
            ahead[room, i] = -cost_into[0, i] if returns else 0.0
        for j in range(1, n):
            if load[j] <= room:
                worth = reward[j] + ahead[room - load[j], j]
                for i in range(n):
                    via, known = worth - cost_into[j, i], ahead[room, i]
                    ahead[room, i] = via if via > known else known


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
) -> tuple[int, int]:
    """Write the best route found to `best`. Return its length and how the search ended."""
    n = len(reward)
    ints, floats = np.empty((n + 4, n), np.int64), np.empty((4, n), np.float64)
    # By depth: the stop, how many places may follow and which to try next, and the state on leaving.
    path, size, cursor, room, options = ints[0], ints[1], ints[2], ints[3], ints[4:]
    leave_s, earned = floats[0], floats[1]
    # By place: the most that a visit can add, and that for each unit of load.
    gain, density = floats[2], floats[3]

    if not is_usable(travel_s, travel_cost, opens_s, closes_s, service_s, reward, load):
        return 0, BAD_VALUE
    for j in range(n):
        gain[j] = 0.0
    for i in range(n):
        for j in range(n):
            via, known = reward[j] - travel_cost[i, j], gain[j]
            gain[j] = via if (via > known) & (i != j) else known

    # Densest first, which both finds good routes early and makes the knapsack bound one pass.
    count, all_loaded = 0, True
    for j in range(1, n):
        all_loaded &= load[j] > 0
        if load[j] <= capacity:
            density[j] = gain[j] / load[j] if load[j] else np.inf
            k = count
            while k > 0 and density[options[0, k - 1]] < density[j]:
                options[0, k] = options[0, k - 1]
                k -= 1
            options[0, k] = j
            count += 1

    # Most searches end before the table would pay, so it waits until they have spent about its price.
    ahead, has_table = floats, False
    table_at = steps - n * n * capacity // 16 if all_loaded and capacity <= 256 else -1

    path[0], size[0], cursor[0], room[0], leave_s[0], earned[0] = 0, count, 0, capacity, 0.0, 0.0
    depth, best_length, best_utility = 0, 0, 0.0
    while depth >= 0:
        if cursor[depth] == size[depth]:
            depth -= 1
            continue
        here, j = path[depth], options[depth, cursor[depth]]
        cursor[depth] += 1
        now_s = max(leave_s[depth] + travel_s[here, j], opens_s[j])
        if now_s > closes_s[j] or now_s == np.inf:
            continue
        now_s += service_s[j]
        worth, free = earned[depth] + reward[j] - travel_cost[here, j], room[depth] - load[j]
        if (returns and now_s > closes_s[0]) or (has_table and worth + ahead[free, j] <= best_utility):
            continue

        path[depth + 1] = j
        utility = worth - travel_cost[j, 0] if returns else worth
        back_s = now_s + travel_s[j, 0]
        if utility > best_utility and (not returns or (back_s <= closes_s[0] and back_s < np.inf)):
            best_utility, best_length = utility, depth + 1
            for k in range(best_length):
                best[k] = path[k + 1]

        if depth >= 2:
            # Skip a beginning that is no better than itself with the two stops before `j` swapped.
            origin, before = path[depth - 2], path[depth - 1]
            first_s = max(leave_s[depth - 2] + travel_s[origin, here], opens_s[here])
            second_s = max(first_s + service_s[here] + travel_s[here, before], opens_s[before])
            third_s = max(second_s + service_s[before] + travel_s[before, j], opens_s[j])
            if first_s <= closes_s[here] and second_s <= closes_s[before] and third_s + service_s[j] <= now_s:
                kept = travel_cost[origin, before] + travel_cost[before, here] + travel_cost[here, j]
                swapped = travel_cost[origin, here] + travel_cost[here, before] + travel_cost[before, j]
                # Ties, also those blurred by rounding, go to the lower place, so one order always survives.
                cheaper = swapped <= kept * (1 + _TIE) if here < before else swapped < kept * (1 - _TIE)
                if third_s <= closes_s[j] and cheaper:
                    continue

        steps -= size[depth]
        if steps < 0:
            return best_length, UNFINISHED
        if steps < table_at and not has_table:
            ahead, has_table = np.empty((capacity + 1, n), np.float64), True
            scratch = np.empty((n, n), np.float64)
            _bound_ahead(
                travel_s, travel_cost, opens_s, closes_s, service_s, reward, load, returns, scratch, ahead
            )

        count = 0
        for k in range(size[depth]):
            i = options[depth, k]
            options[depth + 1, count] = i
            count += (i != j) & (load[i] <= free) & (now_s <= closes_s[i])
        bound, spare = worth, free
        for k in range(count):
            i = options[depth + 1, k]
            if load[i] > spare:
                bound += density[i] * spare
                break
            bound += gain[i]
            spare -= load[i]
        if bound > best_utility:
            depth += 1
            size[depth], cursor[depth], room[depth] = count, 0, free
            leave_s[depth], earned[depth] = now_s, worth
    return best_length, OPTIMAL

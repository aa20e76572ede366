"""The ants that take over where the exact search does not finish.

Each ant keeps a route and rebuilds a piece of it again and again, accepting a worse one less often as the
work runs out. The leading ant marks its route with a bounded trail. The worst ants retire one by one, so
the last of the work goes to the best routes.
"""

import numpy as np

from ..arrays import Floats, Ints
from .draft import Draft, Ground, drive
from .insertion import fill
from .jit import helper, kernel, uniform
from .walk import rewalk

_REBUILDS_PER_TURN = 16
# Temperatures, in units of the best route's utility for each stop.
_HOT, _COLD = 0.6, 0.06
# Trails stay between 1 and this, so no road is ever ruled out.
_STRONGEST_TRAIL = 4.0
_TURNS_PER_EVAPORATION, _TRAIL_KEPT = 8, 0.7
_NOISE_OFFSETS = 1024


@helper
def _horizon_s(travel_s: Floats, opens_s: Floats, closes_s: Floats, service_s: Floats, end_s: float) -> float:
    """The time budget, the last closing, or time enough to serve everyone, whichever comes first."""
    last_open_s, last_close_s, tour_s = 0.0, 0.0, 0.0
    for place in range(1, len(opens_s)):
        last_open_s, last_close_s = max(last_open_s, opens_s[place]), max(last_close_s, closes_s[place])
        tour_s += service_s[place] + (travel_s[0, place] if travel_s[0, place] < np.inf else 0.0)
    return max(min(min(end_s, last_close_s), last_open_s + tour_s), 1e-9)


@helper
def _copy(source: Ints, target: Ints, length: int) -> None:
    # Slice assignment takes seconds to compile.
    for k in range(length):
        target[k] = source[k]


@kernel("int", "int", "int", "route", "int")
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
    budget: int,
    best: Ints,
    best_length: int,
) -> int:
    """Improve the feasible route `best[:best_length]` in place, and return its new length.

    `budget` is in units of work, one of which is about one place tried in one gap.
    """
    n = len(reward)
    random = np.empty(1, np.uint64)
    random[0] = seed
    into_s, into_cost = np.empty((n, n), np.float64), np.empty((n, n), np.float64)
    trail = np.empty((n, n), np.float64)
    for i in range(n):
        for j in range(n):
            free = i == j or (i == 0 and not returns)
            into_s[i, j] = 0.0 if free else travel_s[j, i]
            into_cost[i, j] = 0.0 if free else travel_cost[j, i]
            trail[i, j] = 1.0
    end_s = min(closes_s[0], 1e300) if returns else 1e300
    horizon_s = _horizon_s(travel_s, opens_s, closes_s, service_s, end_s)
    ground = Ground(
        travel_s,
        travel_cost,
        into_s,
        into_cost,
        opens_s,
        closes_s,
        service_s,
        reward,
        load,
        capacity,
        end_s,
        horizon_s,
    )
    ints, floats = np.empty((5, n), np.int64), np.empty((5, n), np.float64)
    draft = Draft(ints[0], ints[1], floats[0], floats[1], floats[2], floats[3], floats[4], ints[2], ints[3])
    draft.leave_s[0], draft.latest_s[0] = 0.0, end_s
    route = ints[4]
    noise = np.empty(n + _NOISE_OFFSETS, np.float64)
    for k in range(len(noise)):
        noise[k] = 1 + 1.7 * uniform(random)

    here = 0
    for k in range(best_length):
        draft.after[here], here = best[k], best[k]
    draft.after[here] = 0
    best_utility = max(drive(ground, draft, route)[1], 0.0)

    routes, lengths = np.empty((ants, n), np.int64), np.empty(ants, np.int64)
    utilities = np.empty(ants, np.float64)
    for ant in range(ants):
        lengths[ant], utilities[ant] = 0, 0.0
    work, turn, active = 0, 0, ants
    while work < budget:
        progress = work / budget
        temperature = best_utility / max(best_length, 1) * _HOT * (_COLD / _HOT) ** progress
        leader, last = 0, 0
        for ant in range(active):
            for _ in range(_REBUILDS_PER_TURN):
                room, walked = rewalk(ground, draft, trail, routes[ant], lengths[ant], random)
                work += walked + fill(ground, draft, room, noise, random)
                length, utility = drive(ground, draft, route)
                if utility > best_utility:
                    best_length, best_utility = length, utility
                    _copy(route, best, length)
                if utility > utilities[ant] + temperature * np.log(1 - uniform(random)):
                    lengths[ant], utilities[ant] = length, utility
                    _copy(route, routes[ant], length)
            leader = ant if utilities[ant] > utilities[leader] else leader
            last = ant if utilities[ant] < utilities[last] else last

        here, turn = 0, turn + 1
        for k in range(lengths[leader]):
            place = routes[leader, k]
            trail[here, place], here = min(trail[here, place] + 1, _STRONGEST_TRAIL), place
        if turn % _TURNS_PER_EVAPORATION == 0:
            for i in range(n):
                for j in range(n):
                    trail[i, j] = max(trail[i, j] * _TRAIL_KEPT, 1.0)
            work += n * n // 4
        if active > 1 + ants * (1 - progress):
            active -= 1
            lengths[last], utilities[last] = lengths[active], utilities[active]
            _copy(routes[active], routes[last], lengths[active])
    return best_length

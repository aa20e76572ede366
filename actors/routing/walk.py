"""An ant drops part of its route, and may follow the trails across the hole."""

from ..arrays import Floats, Ints
from .draft import TAKEN, Draft, Ground
from .jit import RandomState, helper, uniform

_LONGEST_HOLE = 8
_LONGEST_SECOND_HOLE = 3
_SECOND_HOLE_CHANCE = 0.7
_WALK_CHANCE = 0.7
_NEXT_STEP_CHANCE = 0.5


@helper
def rewalk(
    ground: Ground, draft: Draft, trail: Floats, route: Ints, length: int, random: RandomState
) -> tuple[int, int]:
    """Make the draft from `route`. Return the room left in the vehicle, and the work done."""
    n = len(ground.reward)
    for place in range(n):
        draft.prize[place] = ground.reward[place]
    draft.prize[0] = TAKEN

    # A hole may hang over either end, so that first and last stops are dropped as often as the others.
    size = min(length, int(1 + uniform(random) * min(_LONGEST_HOLE, length / 2 + 1)))
    hole = min(max(int(uniform(random) * (length + size)) - size + 1, 0), length - size)
    second = int(uniform(random) * length) if uniform(random) < _SECOND_HOLE_CHANCE else length
    second_end = second + int(1 + uniform(random) * _LONGEST_SECOND_HOLE)
    for k in range(length):
        if not (hole <= k < hole + size or second <= k < second_end):
            draft.prize[route[k]] = TAKEN

    here, now_s, room, work = 0, 0.0, ground.capacity, n + 20 * length
    k, chance = 0, _WALK_CHANCE
    while True:
        if k < hole:
            place, k = route[k], k + 1
            if second < k <= second_end:
                continue
        elif uniform(random) < chance:
            place = _next_step(ground, draft, trail, here, now_s, room, uniform(random))
            chance, work = _NEXT_STEP_CHANCE, work + 3 * n
            if not place:
                break
        else:
            break
        start_s = max(now_s + ground.travel_s[here, place], ground.opens_s[place])
        if start_s > ground.closes_s[place]:
            # A dropped stop was the shortcut to this one.
            draft.prize[place] = ground.reward[place]
            continue
        draft.after[here], draft.before[place], draft.prize[place] = place, here, TAKEN
        here, now_s, room = place, start_s + ground.service_s[place], room - ground.load[place]

    # Keep, from the last stop backwards, as much of the old tail as the walk has left time and room for.
    head, due_s = 0, ground.end_s
    for k in range(length - 1, hole + size - 1, -1):
        if second <= k < second_end:
            continue
        place = route[k]
        latest_s = min(ground.closes_s[place], due_s - ground.into_s[head, place] - ground.service_s[place])
        start_s = max(now_s + ground.travel_s[here, place], ground.opens_s[place])
        if start_s > latest_s or ground.load[place] > room:
            draft.prize[place] = ground.reward[place]
            continue
        draft.after[place], draft.before[head] = head, place
        head, due_s, room = place, latest_s, room - ground.load[place]
    draft.after[here], draft.before[head] = head, here
    return room, work


@helper
def _next_step(
    ground: Ground, draft: Draft, trail: Floats, here: int, now_s: float, room: int, spin: float
) -> int:
    """Rule (6) with reward for time as its heuristic. Return the chosen place, or 0 if none can be served."""
    n = len(ground.reward)
    for place in range(n):
        start_s = max(now_s + ground.travel_s[here, place], ground.opens_s[place])
        leave_s = start_s + ground.service_s[place]
        rate = draft.prize[place] / (leave_s - now_s + 1e-3 * ground.horizon_s)
        in_time = (start_s <= ground.closes_s[place]) & (leave_s + ground.into_s[0, place] <= ground.end_s)
        weight = trail[here, place] * rate * rate * rate
        draft.merit[place] = weight if in_time & (rate > 0) & (ground.load[place] <= room) else 0.0
    total = 0.0
    for place in range(n):
        total += draft.merit[place]
    spin *= total
    for place in range(n):
        spin -= draft.merit[place]
        if spin < 0:
            return place
    return 0

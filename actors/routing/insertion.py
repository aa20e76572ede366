"""Greedy insertion, which completes every ant's route."""

import numpy as np

from ..arrays import Floats
from .draft import TAKEN, Draft, Ground
from .jit import RandomState, helper, uniform

_WAIT_WEIGHT = 0.3


@helper
def fill(ground: Ground, draft: Draft, room: int, noise: Floats, random: RandomState) -> int:
    """Insert the place of most merit until none fits. Return the work done.

    Each call weighs waiting, service and load anew, and reads `noise` from a new offset, so that the same
    hole is filled in many ways.
    """
    n = len(ground.reward)
    wait_weight, service_weight = _WAIT_WEIGHT * uniform(random), 0.3 + 0.7 * uniform(random)
    load_s = 2 * uniform(random) * ground.horizon_s / max(ground.capacity, 1)
    offset = int(uniform(random) * (len(noise) - n))
    for place in range(n):
        draft.merit[place] = 0.0
        draft.prize[place] = draft.prize[place] if ground.load[place] <= room else TAKEN
        draft.burden_s[place] = (
            1e-3 * ground.horizon_s + load_s * ground.load[place] + service_weight * ground.service_s[place]
        )

    # Each place's best gap. This loop has no branch, so that it is vectorised; most of the time goes here.
    work, left = 2 * n + 300, 0
    work += _retime(ground, draft, left, left)
    while True:
        right = draft.after[left]
        leave_s, due_s = draft.leave_s[left], draft.latest_s[right]
        direct_s, direct_cost = ground.into_s[right, left], ground.into_cost[right, left]
        for place in range(n):
            merit = _merit(
                ground, draft, place, left, right, leave_s, due_s, direct_s, direct_cost, wait_weight
            )
            known, gap = draft.merit[place], draft.gap[place]
            draft.merit[place] = merit if merit > known else known
            draft.gap[place] = left if merit > known else gap
        left, work = right, work + n
        if not left:
            break
    count = 0
    for place in range(n):
        draft.candidates[count] = place
        count += draft.merit[place] > 0

    while count:
        chosen, top = 0, -np.inf
        for k in range(count):
            place = draft.candidates[k]
            merit = draft.merit[place] * noise[offset + place]
            if merit > top:
                chosen, top = place, merit
        split = draft.gap[chosen]
        right = draft.after[split]
        draft.after[split], draft.after[chosen] = chosen, right
        draft.before[right], draft.before[chosen] = chosen, split
        room -= ground.load[chosen]
        work += _retime(ground, draft, split, right) + 28 * count

        # Only a place's old gap and the two new ones are looked at again.
        kept = 0
        for k in range(count):
            place = draft.candidates[k]
            if place == chosen or ground.load[place] > room:
                continue
            known, gap = 0.0, 0
            for left in (draft.gap[place], split, chosen):
                right = draft.after[left]
                leave_s, due_s = draft.leave_s[left], draft.latest_s[right]
                direct_s, direct_cost = ground.into_s[right, left], ground.into_cost[right, left]
                merit = _merit(
                    ground, draft, place, left, right, leave_s, due_s, direct_s, direct_cost, wait_weight
                )
                gap = left if merit > known else gap
                known = merit if merit > known else known
            draft.merit[place], draft.gap[place], draft.candidates[kept] = known, gap, place
            kept += known > 0
        count = kept
    return work


@helper
def _merit(
    ground: Ground,
    draft: Draft,
    place: int,
    left: int,
    right: int,
    leave_s: float,
    due_s: float,
    direct_s: float,
    direct_cost: float,
    wait_weight: float,
) -> float:
    """The squared gain of serving `place` between two stops, over the time it uses up; 0 if it cannot."""
    out_s, on_s = ground.travel_s[left, place], ground.into_s[right, place]
    start_s = max(leave_s + out_s, ground.opens_s[place])
    gain = draft.prize[place] + direct_cost - ground.travel_cost[left, place] - ground.into_cost[right, place]
    used_s = (
        draft.burden_s[place] + max(out_s + on_s - direct_s, 0.0) + wait_weight * (start_s - leave_s - out_s)
    )
    fits = (start_s <= ground.closes_s[place]) & (start_s + ground.service_s[place] + on_s <= due_s)
    merit: float = gain * gain / used_s
    return merit if fits & (gain > 0) else 0.0


@helper
def _retime(ground: Ground, draft: Draft, left: int, right: int) -> int:
    """Update `leave_s` after `left`, and `latest_s` before `right`. Return the work done."""
    work = 0
    place = draft.after[left]
    while place:
        start_s = max(draft.leave_s[left] + ground.travel_s[left, place], ground.opens_s[place])
        draft.leave_s[place] = start_s + ground.service_s[place]
        left, place, work = place, draft.after[place], work + 4
    place = draft.before[right]
    while place:
        due_s = draft.latest_s[right] - ground.into_s[right, place] - ground.service_s[place]
        draft.latest_s[place] = min(ground.closes_s[place], due_s)
        right, place, work = place, draft.before[place], work + 4
    return work

"""What a provider is worth to a user, in the linear form (19). Money is in cents."""

import math
from typing import NamedTuple

from ..cues import Task
from ..messages.market import Listing
from ..profiles import GroupProfile


class Link(NamedTuple):
    """One user at one provider. Utility is `alone - slope * others` less any slot price."""

    alone: float
    slope: float
    alone_s: float
    slope_s: float
    """Latency is `alone_s + slope_s * others`, as in (13)."""
    shared: bool


def delay_value(task: Task) -> float:
    """What a second of delay costs the user, kappa."""
    if task.reward is not None and task.deadline_s is not None:
        return task.reward / task.deadline_s
    assert task.time_value is not None
    return task.time_value


def sharing_weight(task: Task, priced: bool) -> float:
    """Gamma. Priced admission takes the weights that make a processor's total cost of delay least."""
    return math.sqrt(delay_value(task) * task.cycles) if priced else task.weight


def link_to(task: Task, snr: float, listing: Listing, price: float, profile: GroupProfile) -> Link:
    priced = profile.admission.priced
    snr *= 1 + profile.snr_boost if listing.airborne else 1
    uplink_s = task.data_bits / (profile.bandwidth_hz * math.log2(1 + snr))
    local_s = task.cycles / task.local_hz
    kappa, weight = delay_value(task), sharing_weight(task, priced)

    saved_j = local_s * task.local_power_w - uplink_s * task.transmit_power_w
    at_once = kappa * local_s if task.reward is None else task.reward
    alone_s = uplink_s + task.cycles / listing.compute_hz
    slope_s = task.cycles / (weight * listing.compute_hz)
    value = at_once - kappa * alone_s + profile.energy_value * saved_j
    if priced:
        # The user pays for its computing, and for delaying the others as much as they delay it.
        charge, slope = listing.cost_per_cycle * task.cycles, 2 * kappa * slope_s
    else:
        charge, slope = price, kappa * slope_s
    return Link(value - charge, slope, alone_s, slope_s, shared=listing.slots > 1)

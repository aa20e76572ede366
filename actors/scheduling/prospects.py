"""What each provider is worth to a user, in cents by the linear form (19)."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..messages.market import Listing
from ..profiles import GroupProfile
from ..steps import Task
from .pricing import Pricing, delay_value


class Prospect(NamedTuple):
    """One user at one provider. Utility is `alone - slope * others` less any slot price."""

    alone: float
    slope: float
    alone_s: float
    slope_s: float
    """Latency is `alone_s + slope_s * others`, as in (13)."""
    shared: bool

    def utility(self, others: float) -> float:
        return self.alone - self.slope * others


def appraiser(
    task: Task, profile: GroupProfile, pricing: Pricing
) -> Callable[[float, Listing, float], Prospect]:
    """Gives the task's prospect from a signal-to-noise ratio, a provider's listing and its list price."""
    bits, cycles, send_w = task.data_bits, task.cycles, task.transmit_power_w
    bandwidth_hz, energy_value = profile.bandwidth_hz, profile.energy_value
    uav_boost = 1 + profile.snr_boost if task.uav_snr is None else 1
    kappa, weight, local_s = delay_value(task), pricing.weight(task), cycles / task.local_hz
    at_once = kappa * local_s if task.reward is None else task.reward
    local_j, borne = local_s * task.local_power_w, pricing.delay_factor * kappa

    def prospect_at(snr: float, listing: Listing, list_price: float) -> Prospect:
        uplink_s = bits / (bandwidth_hz * math.log2(1 + (snr * uav_boost if listing.airborne else snr)))
        compute_hz = listing.compute_hz
        alone_s, slope_s = uplink_s + cycles / compute_hz, cycles / (weight * compute_hz)
        value = at_once - kappa * alone_s + energy_value * (local_j - uplink_s * send_w)
        charge = pricing.charge(task, listing, list_price)
        return Prospect(value - charge, borne * slope_s, alone_s, slope_s, listing.slots > 1)

    return prospect_at

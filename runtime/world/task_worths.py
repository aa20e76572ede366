"""What tasks are worth to their users in general. It is published, and tells nothing of any one round."""

import numpy as np

from ...configs.scenario import Scenario
from .radio.links import Radio

_QUANTILES, _DRAWS = 32, 20_000


def task_worths(scenario: Scenario, radio: Radio) -> tuple[float, ...]:
    """(14) and (15) for a task that has a UAV to itself, at evenly spaced quantiles from the highest down."""
    users, humans, machines, uavs = scenario.users, scenario.humans, scenario.machines, scenario.uavs
    rng = np.random.default_rng(0)

    def each(bounds: tuple[float, float]) -> np.ndarray:
        return rng.uniform(*bounds, _DRAWS)

    is_human = np.arange(_DRAWS) < _DRAWS * humans.count / (humans.count + machines.count)
    bits = 1e6 * np.where(is_human, each(humans.data_mbit), each(machines.data_mbit))
    snr = radio.usual_uav_snr(_DRAWS, rng)
    uplink_s, cycles = bits / (users.bandwidth_hz * np.log2(1 + snr)), bits * users.cycles_per_bit
    local_s, latency_s = cycles / each(users.local_hz), uplink_s + cycles / each(uavs.compute_hz)
    time_saved = each(humans.time_value) * (local_s - latency_s)
    reward_left = each(machines.reward) * (1 - latency_s / each(machines.deadline_s)).clip(min=0)
    saved_j = local_s * each(users.local_power_w) - uplink_s * each(users.transmit_power_w)
    worth = (np.where(is_human, time_saved, reward_left) + users.energy_value * saved_j).clip(min=0)
    quantiles = np.quantile(worth, 1 - (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    return tuple(float(f"{value:.4g}") for value in quantiles)

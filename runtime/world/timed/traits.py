"""What stays the same about a user while it is there. It follows from its number, so none of it is saved."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....actors.actor import derive_seed
from ....configs.scenario import Scenario
from ..entities import Floats
from ..scene import Traits

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


class Draws(NamedTuple):
    """Random numbers for these users, each of which depends on the seed and the user's number alone."""

    scenario: Scenario
    ids: NDArray[np.int64]

    def uniform(self, subject: str, bounds: tuple[float, float]) -> Floats:
        """SplitMix64, which gives any place in its stream at once."""
        bits = self.ids.astype(np.uint64) * _GOLDEN + np.uint64(
            derive_seed(self.scenario.seed, "user", subject)
        )
        for shift, factor in _MIXERS:
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        share = ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
        return np.asarray(bounds[0] + share * (bounds[1] - bounds[0]))


def speeds_mps(scenario: Scenario, ids: NDArray[np.int64]) -> Floats:
    return Draws(scenario, ids).uniform("speed", scenario.users.speed_mps)


def traits_of(scenario: Scenario, ids: NDArray[np.int64]) -> Traits:
    users, humans, machines, draw = (
        scenario.users,
        scenario.humans,
        scenario.machines,
        Draws(scenario, ids).uniform,
    )
    is_human = draw("class", (0, scenario.population)) < humans.count
    return Traits(
        ids=ids,
        is_human=is_human,
        bits=1e6 * np.where(is_human, draw("data", humans.data_mbit), draw("data", machines.data_mbit)),
        local_hz=draw("processor", users.local_hz),
        local_w=draw("computing", users.local_power_w),
        send_w=draw("sending", users.transmit_power_w),
        time_value=draw("time", humans.time_value),
        reward=draw("reward", machines.reward),
        deadline_s=draw("deadline", machines.deadline_s),
    )

"""DoI and ECoI: gives each interaction that was really opened its modelled delay and energy."""

from random import Random

from ...actors.actor import derive_seed
from ...actors.profiles import AUCTIONEER
from ..world.scene import PlacedUser
from ..world.world import World


class SignallingCosts:
    def __init__(self, world: World) -> None:
        self._scenario = world.scenario
        self._power_w = {
            # The paper gives the auctioneer no power. It gets the middle of an ES's range.
            AUCTIONEER: sum(world.scenario.es.transmit_power_w) / 2,
            **{es.id: es.transmit_power_w for es in world.servers},
            **{name: v.transmit_power_w for v in world.vehicles for name in (v.id, *v.uav_ids)},
        }
        """Of every actor but the user groups, which speak with the power of the user in question."""
        self._delay_ms = world.scenario.signalling.delay_ms
        self._middling_w = sum(world.scenario.users.transmit_power_w) / 2

    def open_round(self, round_number: int, users: list[PlacedUser]) -> None:
        self._rng = Random(derive_seed(self._scenario.seed, "delays", round_number))
        self._user_power_w = {user.task.user: user.task.transmit_power_w for user in users}

    def measure(self, sender: str, to: str, user: int | None) -> tuple[float, float]:
        """The delay and the energy of the interaction that a request or a notice opens."""
        delay_s = self._rng.uniform(*self._delay_ms) / 1000
        # A notice to a whole group is heard by one device of middling power.
        user_w = self._user_power_w.get(user or 0, self._middling_w)
        return delay_s, delay_s * (self._power_w.get(sender, user_w) + self._power_w.get(to, user_w))

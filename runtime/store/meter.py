"""DoI and ECoI: gives each interaction that was really opened its modelled delay and energy."""

from random import Random

from ...actors.profiles import AUCTIONEER
from ...actors.seeds import derive_seed
from ...edge.frames import Sent
from ..world.arrivals import Visitor
from ..world.world import World


class Meter:
    def __init__(self, world: World) -> None:
        self._scenario = world.scenario
        self._power_w = {
            # The paper gives the auctioneer no power. It gets the middle of an ES's range.
            AUCTIONEER: sum(world.scenario.es.transmit_power_w) / 2,
            **{es.id: es.transmit_power_w for es in world.servers},
            **{name: v.transmit_power_w for v in world.vehicles for name in (v.id, *v.uav_ids)},
        }
        self._groups = {es.group for es in world.servers}

    def open_round(self, round_number: int, visitors: list[Visitor]) -> None:
        self._rng = Random(derive_seed(self._scenario.seed, "delays", round_number))
        self._user_power_w = {visitor.task.user: visitor.task.transmit_power_w for visitor in visitors}

    def measure(self, sent: Sent) -> tuple[float, float] | tuple[None, None]:
        if sent.role == "answer":
            return None, None
        delay_s = self._rng.uniform(*self._scenario.signalling.delay_ms) / 1000
        return delay_s, delay_s * (
            self._power_of(sent.sender, sent.user) + self._power_of(sent.to, sent.user)
        )

    def _power_of(self, actor: str, user: int | None) -> float:
        if actor not in self._groups:
            return self._power_w.get(actor, 0.0)
        # A notice to a whole group is heard by one device of middling power.
        return self._user_power_w.get(user or 0, sum(self._scenario.users.transmit_power_w) / 2)

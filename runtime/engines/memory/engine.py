"""The in-memory engine."""

from collections.abc import Callable
from typing import Any

from ....actors.actor import derive_seed
from ....edge.delivery.channel import LINGER_S
from ....edge.delivery.frames import Invite, Setup
from ....edge.delivery.host import Host
from ...world.world import World
from ..engine import Engine
from ..placement import Placement, place
from .faults import Faults
from .network import VirtualNetwork

_PACKED_HOSTS = 4
_SMALL_EXCHANGE_KBIT = 12
"""A small frame and its acknowledgement, each up one link and down another."""


def memory_engine(world: World, placement: Placement) -> Engine:
    settings, seed = world.scenario.network, world.scenario.seed
    chosen = [(fault, world.select(fault.actors, "network")) for fault in settings.faults]
    # A fault takes a whole host, so its victims get hosts of their own.
    victims = {actor: [actor] for _, actors in chosen for actor in actors}
    hosts = (
        place([actor for actor in world.kinds if actor not in victims], placement, _PACKED_HOSTS) | victims
    )
    network = VirtualNetwork(hosts, settings, derive_seed(seed, "network"))
    faults = Faults(network, chosen)
    round_trip_s = 2 * (settings.delay_ms + settings.jitter_ms) / 1000 + LINGER_S
    if settings.bandwidth_kbit_s:
        round_trip_s += _SMALL_EXCHANGE_KBIT / settings.bandwidth_kbit_s
    return Engine(
        hosts,
        network,
        retry_s=2 * round_trip_s,
        name="local",
        on_stage=faults.on_stage,
        checkpoints=_Checkpoints(network, faults, list(hosts), seed),
    )


class _Checkpoints:
    """The `Checkpoints` of the virtual network: who is dead or cut off, and the faults that are to come."""

    def __init__(self, network: VirtualNetwork, faults: Faults, hosts: list[str], seed: int) -> None:
        self._network, self._faults, self._names, self._seed = network, faults, hosts, seed
        self._set_up: dict[str, Host | None] = {}
        """The hosts that had their actors when the last round ended. None if that was in another process."""

    def save(self) -> dict[str, Any]:
        hosts = self._network.hosts
        return {
            "layout": self._layout(),
            "dead": [name for name in self._names if name not in hosts],
            "empty": [name for name in self._names if name in hosts and not hosts[name].is_set_up],
            "partitions": [sorted(side) for side in self._network.partitions],
            "faults": self._faults.save(),
        }

    def restore(self, round_number: int, state: dict[str, Any]) -> bool:
        if state["layout"] != self._layout():
            return False
        network, before = self._network, self._network.hosts
        alive = [name for name in self._names if name not in state["dead"]]
        self._set_up = {
            name: before[name] if before[name].is_set_up else None
            for name in alive
            if name not in state["empty"]
        }
        network.start_over(alive, derive_seed(self._seed, "network", round_number))
        network.partitions = [frozenset(side) for side in state["partitions"]]
        self._faults.restore(state["faults"])
        return True

    def continue_host(self, name: str, life: int, invite: Invite, setup: Callable[[], Setup]) -> bool:
        if name not in self._set_up:
            return False
        # One that is still here keeps its actors, and so its plug-ins keep whatever they have learnt.
        kept = self._set_up.pop(name)
        host = self._network.hosts[name] = kept or Host()
        host.continue_as(life, invite, None if kept else setup())
        return True

    def _layout(self) -> int:
        return derive_seed(*self._names)

"""The in-memory engine, with the crashes and partitions that its scenario asks for."""

from ....actors.actor import derive_seed
from ....configs.network import Crash, Partition
from ....edge.delivery.channel import LINGER_S
from ....edge.delivery.host import Host
from ...world.world import World
from ..engine import Engine
from ..placement import Placement, place
from .network import VirtualNetwork

_PACKED_HOSTS = 4
_SMALL_EXCHANGE_KBIT = 12
"""A small frame and its acknowledgement, each up one link and down another."""


def memory_engine(world: World, placement: Placement) -> Engine:
    settings = world.scenario.network
    faults = [(fault, world.select(fault.actors, "network")) for fault in settings.faults]
    # A fault takes a whole host, so its victims get hosts of their own.
    victims = {actor: [actor] for _, actors in faults for actor in actors}
    hosts = (
        place([actor for actor in world.kinds if actor not in victims], placement, _PACKED_HOSTS) | victims
    )
    network = VirtualNetwork(hosts, settings, derive_seed(world.scenario.seed, "network"))

    def on_stage(round_number: int, stage: str) -> None:
        for fault, actors in faults:
            if (fault.round, fault.stage) == (round_number, stage):
                network.later(fault.after_ms / 1000, _strike, network, fault, actors)

    round_trip_s = 2 * (settings.delay_ms + settings.jitter_ms) / 1000 + LINGER_S
    if settings.bandwidth_kbit_s:
        round_trip_s += _SMALL_EXCHANGE_KBIT / settings.bandwidth_kbit_s
    return Engine(hosts, network, retry_s=2 * round_trip_s, name="local", on_stage=on_stage)


def _strike(network: VirtualNetwork, fault: Crash | Partition, hosts: list[str]) -> None:
    if isinstance(fault, Partition):
        network.partitions.append(frozenset(hosts))
        network.later(fault.heal_after_s, network.partitions.remove, frozenset(hosts))
        return
    for host in hosts:
        network.hosts.pop(host, None)
        if fault.restart_after_s is not None:
            network.later(fault.restart_after_s, network.hosts.__setitem__, host, Host())

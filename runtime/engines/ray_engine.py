"""The default engine: hosts in Ray actors and on devices, and every message through an MQTT broker."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from ...configs.errors import InputError
from ...edge.broker_address import parse_broker_url
from ...edge.release import this_release
from ..fleet.folder import FleetFolder
from ..fleet.muster import Assignment, assign, wait_for_devices
from ..fleet.reports import overreach
from ..fleet.wire import FleetWire
from ..world.world import World
from .broker import own_broker
from .conductor_wire import ConductorWire
from .engine import Engine
from .ray_hosts import ray_hosts
from .ray_session import ray_session

if TYPE_CHECKING:
    from ..venue import Venue

RETRY_S = 1.0
"""The least that RFC 6298 allows TCP. Over TCP a frame is lost only with a connection or by the broker."""


@contextmanager
def ray_engine(
    world: World, venue: "Venue", run_id: str, progress: Callable[[str], None]
) -> Iterator[Engine]:
    broker, network = parse_broker_url(venue.broker) if venue.broker else None, world.scenario.network
    if network.faulty:
        raise InputError(
            "the faults and the bandwidth under [network] exist only on the virtual network. "
            "Add --engine local."
        )
    folder = FleetFolder(venue.fleet) if venue.fleet else None
    assignment = assign(folder, world) if folder else Assignment()
    if assignment.pins and not venue.ray_address:
        raise InputError(f"{venue.fleet} pins actors to Ray nodes, so it needs a cluster. Add --ray-address.")

    with ExitStack() as stack:
        wait_s = network.broker_wait_s
        if folder and folder.fleet.broker:
            if broker or venue.own_broker:
                flag = "--broker" if broker else "--own-broker"
                raise InputError(f"{venue.fleet} names the broker. Leave out {flag}.")
            broker = folder.operator
            stack.enter_context(folder.to_itself())
            present = wait_for_devices(folder, venue.allow_missing, progress)
            wire: ConductorWire = FleetWire(broker, run_id, wait_s, progress, assignment.devices, present)
        else:
            broker = broker or stack.enter_context(own_broker(venue.own_broker or "auto", progress))
            wire = ConductorWire(broker, run_id, wait_s, progress, own_broker=not venue.broker)
        wire.open()
        stack.callback(wire.close)

        on_ray: dict[str, list[str]] = {}
        if groups := [group for group in (*assignment.pins, ({}, assignment.rest_of(world))) if group[1]]:
            progress("starting Ray")
            ray = stack.enter_context(ray_session(venue.ray_address))
            on_ray = stack.enter_context(ray_hosts(ray, groups, venue.placement, run_id, broker, progress))
        yield Engine(
            on_ray | assignment.devices,
            wire,
            RETRY_S,
            wire.overhead,
            wire.events,
            ray_actors=len(on_ray),
            release=this_release(),
            devices=assignment.devices,
            vet=partial(overreach, kinds=world.kinds),
            unusable=wire.unusable if isinstance(wire, FleetWire) else dict,
        )

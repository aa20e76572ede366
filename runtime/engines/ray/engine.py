"""The default engine: hosts in Ray actors and on devices, and every message through an MQTT broker."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from ....configs.errors import InputError
from ....configs.network import Network
from ....edge.mqtt.broker_address import parse_broker_url
from ....edge.release import this_release
from ...world.world import World
from ..brokers.conductor_wire import ConductorWire
from ..brokers.own_broker import OwnBroker, own_broker
from ..engine import RETRY_S, Engine
from ..fleet.assignment import Assignment, assign, wait_for_devices
from ..fleet.folder import FleetFolder
from ..fleet.reports import fault_in_report
from ..fleet.wire import FleetWire
from ..placement import Placement
from .host import RayHost
from .hosts import ray_hosts
from .objects import packed
from .preload import preload_for
from .session import ray_session


@contextmanager
def ray_engine(
    world: World,
    run_id: str,
    progress: Callable[[str], None],
    *,
    placement: Placement,
    broker_url: str | None,
    broker_program: OwnBroker | None,
    ray_address: str | None,
    fleet: Path | None,
    allow_missing: bool,
) -> Iterator[Engine]:
    broker, network = parse_broker_url(broker_url) if broker_url else None, world.scenario.network
    require_real_network(network)
    folder = FleetFolder(fleet) if fleet else None
    assignment = assign(folder, world) if folder else Assignment()
    if assignment.pins and not ray_address:
        raise InputError(f"{fleet} pins actors to Ray nodes, so it needs a cluster. Add --ray-address.")
    objects = _objects_for_hosts(world, assignment)

    with ExitStack() as stack:
        wait_s = network.broker_wait_s
        if folder and folder.fleet.broker:
            if broker or broker_program:
                flag = "--broker" if broker else "--own-broker"
                raise InputError(f"{fleet} names the broker. Leave out {flag}.")
            broker = folder.operator
            stack.enter_context(folder.locked())
            present = wait_for_devices(folder, allow_missing, progress)
            wire: ConductorWire = FleetWire(broker, run_id, wait_s, progress, assignment.devices, present)
        else:
            broker = broker or stack.enter_context(own_broker(broker_program or "auto", progress))
            wire = ConductorWire(broker, run_id, wait_s, progress, own_broker=not broker_url)
        wire.open()
        stack.callback(wire.close)

        on_ray: dict[str, list[str]] = {}
        if groups := [group for group in (*assignment.pins, ({}, assignment.rest_of(world))) if group[1]]:
            progress("starting Ray")
            ray = stack.enter_context(
                ray_session(ray_address, preload_for([world.scenario], RayHost.__module__))
            )
            on_ray = stack.enter_context(ray_hosts(ray, groups, placement, run_id, broker, objects, progress))
        if isinstance(wire, FleetWire):
            wire.others = list(on_ray)
        yield Engine(
            on_ray | assignment.devices,
            wire,
            RETRY_S,
            wire.overhead,
            wire.events,
            ray_actors=len(on_ray),
            release=this_release(),
            devices=assignment.devices,
            vet=partial(fault_in_report, kinds=world.kinds),
            unusable=wire.unusable if isinstance(wire, FleetWire) else dict,
        )


def require_real_network(network: Network) -> None:
    if network.faulty:
        raise InputError(
            "the faults and the bandwidth under [network] exist only on the virtual network. "
            "Add --engine local."
        )


def _objects_for_hosts(world: World, assignment: Assignment) -> dict[str, bytes]:
    """The world's own models stay in this process."""
    objects = {}
    for part in world.scenario.parts:
        own = world.scenario.plugin_objects.get(part.setting)
        if not (own and part.actor):
            continue
        for device, actors in assignment.devices.items():
            if any(world.kinds[actor] == part.actor for actor in actors):
                raise InputError(
                    f"{part.setting}: plug-in {own.name} is an object of this program, and cannot reach the "
                    f"device {device}, since no code travels over MQTT. Install its class there in a module, "
                    "and name it as module:Class, with any parameters in brackets."
                )
        objects[part.setting] = packed(part.setting, own, "--engine local")
    return objects

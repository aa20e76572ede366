"""The default engine: hosts in Ray actors and on devices, and every message through an MQTT broker."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ...configs.errors import InputError
from ...edge.broker_address import BrokerAddress
from ...edge.frames import CONDUCTOR
from ...edge.wire import MqttWire
from ..fleet.folder import FleetFolder
from ..fleet.muster import Assignment, assign, wait_for_devices
from ..fleet.wire import FleetWire
from ..world.world import World
from .broker import own_broker
from .engine import Engine
from .placement import Placement
from .ray_hosts import ray_hosts
from .ray_session import ray_session

_RETRY_S = 0.5


@contextmanager
def ray_engine(
    world: World,
    placement: Placement,
    run_id: str,
    broker: BrokerAddress | None,
    ray_address: str | None,
    fleet_file: Path | None,
    progress: Callable[[str], None],
) -> Iterator[Engine]:
    if world.scenario.network.faulty:
        raise InputError("the faults under [network] exist only on the virtual network. Add --engine local.")
    folder = FleetFolder(fleet_file) if fleet_file else None
    assignment = assign(folder, world) if folder else Assignment()
    if assignment.pins and not ray_address:
        raise InputError(f"{fleet_file} pins actors to Ray nodes, so it needs a cluster. Add --ray-address.")
    overhead: Counter[str] = Counter()
    events: list[tuple[str, str]] = []

    def note(subject: str, what: str) -> None:
        events.append((subject, what))
        progress(f"note: {subject} {what}")

    with ExitStack() as stack:
        if folder and folder.fleet.broker:
            if broker:
                raise InputError(f"{fleet_file} names the broker. Leave out --broker.")
            broker = folder.operator
            stack.enter_context(folder.to_itself())
            present = wait_for_devices(folder, progress)
            wire: MqttWire = FleetWire(
                broker, run_id, overhead, assignment.devices, world.kinds, present, note
            )
        else:
            broker = broker or stack.enter_context(own_broker())
            wire = MqttWire(broker, run_id, CONDUCTOR, overhead)
        wire.link.open()
        stack.callback(wire.link.close)
        wire.link.on_change = _outage_notes(note)

        on_ray: dict[str, list[str]] = {}
        if groups := [group for group in (*assignment.pins, ({}, assignment.rest_of(world))) if group[1]]:
            progress("starting Ray")
            ray = stack.enter_context(ray_session(ray_address))
            on_ray = stack.enter_context(ray_hosts(ray, groups, placement, run_id, broker, progress))
        hosts = on_ray | assignment.devices
        yield Engine(hosts, wire, _RETRY_S, overhead, ray_actors=len(on_ray), events=events)


def _outage_notes(note: Callable[[str, str], None]) -> Callable[[str | None], None]:
    was_up = True

    def on_change(trouble: str | None) -> None:
        nonlocal was_up
        if was_up != (trouble is None):
            was_up = not was_up
            note("the broker", "is back" if was_up else "went out of reach")

    return on_change

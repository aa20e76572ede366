"""A service's hosts: its devices, and one of its own for all other actors."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial

from ...edge.mqtt.gate import Bucket
from ...edge.mqtt.presence import Presence
from ...edge.release import this_release
from ..engines.engine import RETRY_S, Engine
from ..engines.fleet.assignment import assign
from ..engines.fleet.folder import FleetFolder
from ..engines.fleet.reports import fault_in_report
from ..engines.fleet.roster import open_roster
from ..engines.fleet.wire import FleetWire
from ..store.absences import some_of
from ..world.world import World
from .keeper import OWN_HOST
from .own_host import OwnHost

_KINDS_THAT_STAY = ("auctioneer", "user_group")
_OWN_HOST_S = 30.0


class _Wire(FleetWire):
    """It waits for its broker for as long as that takes."""

    def __init__(
        self,
        own: OwnHost,
        run_id: str,
        progress: Callable[[str], None],
        present: Mapping[str, Presence],
        devices: list[str],
    ) -> None:
        super().__init__(own.broker, run_id, math.inf, progress, [*devices, OWN_HOST], present)
        self._own, self._notes = own, Bucket(0.1, 100)

    def keeps_up(self) -> bool:
        self._own.revive()
        return super().keeps_up()

    def note(self, subject: str, what: str, advice: str = "") -> None:
        if self._notes.take(self.now()):
            self.events.append((subject, what))
            if subject == "the broker":  # No step ends meanwhile, so the recorder would tell of it too late.
                self._progress(f"note: {subject} {what}")

    def wait_for_own_host(self) -> None:
        give_up_at = time.monotonic() + _OWN_HOST_S
        while OWN_HOST in self.unusable() and time.monotonic() < give_up_at:
            self.receive(self.now() + 0.05)
        self.events.clear()


def hosts_for(
    world: World, fleet: FleetFolder | None, progress: Callable[[str], None]
) -> dict[str, list[str]]:
    """No device gets the auctioneer or a group, whose loss or lies would strike others' clients."""
    devices = assign(fleet, world).devices if fleet else {}
    if kept := [
        actor for actors in devices.values() for actor in actors if world.kinds[actor] in _KINDS_THAT_STAY
    ]:
        progress(
            f"note: the auctioneer and the groups stay with the service, so no device hosts {some_of(kept)}."
        )
    if fleet and fleet.fleet.pins:
        progress("note: pins have no effect: a service uses no Ray, whose actors would end with it.")
    hosts = {
        name: own
        for name, actors in devices.items()
        if (own := [actor for actor in actors if actor not in kept])
    }
    taken = {actor for actors in hosts.values() for actor in actors}
    return {OWN_HOST: [actor for actor in world.kinds if actor not in taken], **hosts}


@contextmanager
def service_engine(
    world: World,
    hosts: dict[str, list[str]],
    own: OwnHost,
    fleet: FleetFolder | None,
    run_id: str,
    progress: Callable[[str], None],
) -> Iterator[Engine]:
    """It waits for no device. Each joins whenever it reports in."""
    devices, present = [name for name in hosts if name != OWN_HOST], {}
    if fleet:
        with open_roster(fleet) as roster:
            present = {name: own for name, own in roster.devices.items() if name != OWN_HOST}
    own.start()
    if own.note:
        progress(f"note: {own.note}")
    wire = _Wire(own, run_id, progress, present, devices)
    wire.open()
    with closing(wire):
        wire.wait_for_own_host()
        yield Engine(
            hosts,
            wire,
            RETRY_S,
            wire.overhead,
            wire.events,
            name="service",
            release=this_release(),
            devices=devices,
            vet=partial(fault_in_report, kinds=world.kinds),
            unusable=wire.unusable,
        )

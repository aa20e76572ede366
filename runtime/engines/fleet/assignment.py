"""Before a run: which actors go to which device or Ray node, and whether the devices are there."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ....configs.errors import InputError, RunError
from ....configs.phrases import for_shell
from ....edge.mqtt.presence import Presence
from ...world.world import World
from .folder import FleetFolder
from .roster import open_roster

Labels = dict[str, str]


@dataclass(frozen=True)
class Assignment:
    """The actors of each device, and those that are pinned to Ray nodes with certain labels."""

    devices: dict[str, list[str]] = field(default_factory=dict)
    pins: list[tuple[Labels, list[str]]] = field(default_factory=list)

    def rest_of(self, world: World) -> list[str]:
        taken = {actor for _, actors in (*self.devices.items(), *self.pins) for actor in actors}
        return [actor for actor in world.kinds if actor not in taken]


def assign(folder: FleetFolder, world: World) -> Assignment:
    owners: dict[str, str] = {}

    def claim(patterns: tuple[str, ...], place: str) -> list[str]:
        actors = world.select(patterns, f"{folder.file}: {place}")
        for actor in actors:
            if owners.setdefault(actor, place) != place:
                raise InputError(f"{folder.file}: {actor} is in both {owners[actor]} and {place}.")
        return actors

    fleet = folder.fleet
    devices = {name: claim(device.actors, f"devices.{name}") for name, device in fleet.devices.items()}
    pins = [(pin.labels, claim(pin.actors, f"pins[{index}]")) for index, pin in enumerate(fleet.pins)]
    for name, actors in devices.items():
        # A dedicated host on Ray has its actor's name, and the device could read that host's mail.
        if name in world.kinds and name not in actors:
            raise InputError(
                f"{folder.file}: the device {name} has the id of an actor that it does not host."
            )
    return Assignment(devices, pins)


def wait_for_devices(
    folder: FleetFolder, allow_missing: bool, progress: Callable[[str], None]
) -> dict[str, Presence]:
    devices, wait_s = folder.fleet.devices, folder.fleet.wait_s
    shown: list[str] = []

    def all_up() -> bool:
        missing = [name for name in devices if not roster.is_up(name)]
        if missing and missing != shown:
            shown[:] = missing
            progress(f"waiting up to {wait_s:g} s for {', '.join(missing)}")
        return not missing

    with open_roster(folder) as roster:
        roster.listen(wait_s, until=all_up)
    troubles = "; ".join(f"{name} {trouble}" for name in devices if (trouble := roster.trouble(name)))
    if troubles and allow_missing:
        progress(f"note: {troubles}. Going on without. A device joins in the round after it is mended")
    elif troubles:
        waited = "" if all_up() else f"gave up after {wait_s:g} s: "
        raise RunError(
            f"{waited}{troubles}. To install and start devices, run: fusion deploy {for_shell(folder.file)}\n"
            "To go on without them until they are back, add --allow-missing."
        )
    return roster.devices

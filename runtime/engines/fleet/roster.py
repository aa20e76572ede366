"""Which devices are up, by their own word and by their last wills."""

import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from ....configs.errors import InputError
from ....edge.delivery.codec import Undecodable, parse_topic
from ....edge.mqtt.link import Link
from ....edge.mqtt.presence import CONDUCTOR_TOPIC, Presence, decode_presence, presence_topic
from ....edge.mqtt.stream import CONNECT_S
from ....edge.release import other_release, this_release
from .folder import FleetFolder

RETAINED_S = 0.5
"""MQTT does not say when all retained publishes have come. They follow the subscription at once."""


class Roster:
    """The latest presence of each device that the broker has passed on. It changes only while it listens."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.devices: dict[str, Presence] = {}
        self.live_run: str | None = None
        """The run whose conductor is connected. A device goes on naming a run that was killed."""

    def listen(self, for_s: float, until: Callable[[], bool]) -> None:
        give_up_at = time.monotonic() + for_s
        while not until() and (left_s := give_up_at - time.monotonic()) > 0:
            for topic, payload in self._link.receive(left_s):
                with suppress(Undecodable):
                    presence = decode_presence(payload)
                    if topic == str(CONDUCTOR_TOPIC):
                        self.live_run = presence.run if presence.state == "up" else None
                    else:
                        self.devices[parse_topic(topic).sender] = presence

    def catch_up(self, devices: Iterable[str]) -> None:
        expected = set(devices)
        self._link.catch_up(CONNECT_S)
        self.listen(RETAINED_S, until=lambda: expected <= self.devices.keys())

    def is_up(self, device: str) -> bool:
        return device in self.devices and self.devices[device].state == "up"

    def trouble(self, device: str) -> str | None:
        return trouble_with(self.devices.get(device))


def trouble_with(presence: Presence | None) -> str | None:
    """Why a device cannot take part in a run."""
    if presence is None:
        return "has not reported in"
    if presence.state == "stopped":
        return "is stopped"
    if presence.cloned:
        return "has two agents with one identity, which throw each other out (was its card cloned?)"
    if presence.state == "lost":
        return "lost its connection"
    if presence.release != this_release():
        return other_release(presence.release, this_release())
    return None


@contextmanager
def open_roster(folder: FleetFolder) -> Iterator[Roster]:
    link = Link(folder.operator, f"roster-{secrets.token_hex(8)}", str(CONDUCTOR_TOPIC), presence_topic("+"))
    try:
        link.open()
    except InputError as error:
        raise InputError(
            f"{error}\nStart the broker on {folder.broker.host}, or restart it if its files have changed: "
            f"{folder.broker_command}"
        ) from None
    try:
        roster = Roster(link)
        roster.catch_up(folder.fleet.devices)
        yield roster
    finally:
        link.close()

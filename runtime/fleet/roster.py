"""Which devices are up, by their own word and by their last wills."""

import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from ...configs.errors import InputError
from ...edge.codec import Undecodable, parse_topic
from ...edge.link import Link
from ...edge.presence import Presence, decode_presence, presence_topic, this_release
from .folder import FleetFolder

RETAINED_S = 0.5
"""MQTT does not say when all retained publishes have come. They follow the subscription at once."""


class Roster:
    def __init__(self, link: Link) -> None:
        self._link, self._release = link, this_release()
        self.devices: dict[str, Presence] = {}

    def listen(self, for_s: float, until: Callable[[], bool]) -> None:
        give_up_at = time.monotonic() + for_s
        while not until() and (left_s := give_up_at - time.monotonic()) > 0:
            for topic, payload in self._link.receive(left_s):
                with suppress(Undecodable):
                    self.devices[parse_topic(topic).sender] = decode_presence(payload)

    def catch_up(self, devices: Iterable[str]) -> None:
        expected = set(devices)
        self.listen(RETAINED_S, until=lambda: expected <= self.devices.keys())

    def is_up(self, device: str) -> bool:
        return device in self.devices and self.devices[device].state == "up"

    def trouble(self, device: str) -> str | None:
        """Why the device cannot take part in a run."""
        presence = self.devices.get(device)
        if presence is None:
            return "has not reported in"
        if presence.state != "up":
            return "is stopped" if presence.state == "stopped" else "lost its connection"
        if presence.release != self._release:
            return f"runs fusion-edge {presence.release}, but this is {self._release}"
        return None


@contextmanager
def open_roster(folder: FleetFolder) -> Iterator[Roster]:
    link = Link(folder.operator, f"roster-{secrets.token_hex(8)}", presence_topic("+"))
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

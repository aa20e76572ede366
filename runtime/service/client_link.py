"""The service's link to clients and dispatchers. It is not the conductor's, so they cannot clog that."""

import secrets
import time
from collections.abc import Collection

from ...edge.delivery.codec import encode
from ...edge.delivery.frames import CONDUCTOR
from ...edge.mqtt.broker_address import BrokerAddress
from ...edge.mqtt.gate import Gate
from ...edge.mqtt.link import Link
from ...edge.work.live_messages import CONTRACTS_TOPIC, Schedule, Slot
from ...edge.work.packets import LIVE, WorkTopic, sender_of
from ..world.timed.live import LiveWorld
from .clients import Clients

_PUBLISHES_PER_S, _BYTES_PER_S = 20, 1e6
"""From each client or dispatcher."""


class ClientLink:
    """Passes hellos and dispatchers' reports on to `clients`, and publishes slots and schedules."""

    def __init__(self, broker: BrokerAddress, world: LiveWorld, logins: Collection[str] | None) -> None:
        """Without `logins`, clients choose their own names."""
        self.clients = Clients(world, self._tell, time.monotonic)
        self._schedule: Schedule | None = None
        topics = (str(WorkTopic(LIVE, kind, "+", CONDUCTOR)) for kind in ("hello", "station"))
        self.link = Link(broker, f"service-{secrets.token_hex(8)}", *topics)
        self.link.on_message, self.link.on_change = self._hear, self._on_link
        expected = None if logins is None else lambda: logins
        self.link.gate = Gate(_PUBLISHES_PER_S, _BYTES_PER_S, lambda _: False, expected)

    def publish(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self.link.publish(str(CONTRACTS_TOPIC), encode(schedule), retain=True)

    def _tell(self, name: str, slot: Slot) -> None:
        self.link.publish(str(WorkTopic(LIVE, "slot", CONDUCTOR, name)), encode(slot))

    def _hear(self, topic: str, payload: bytes) -> None:
        if topic.split("/")[2] == "hello":
            self.clients.hear_hello(sender_of(topic), payload)
        else:
            self.clients.hear_stations(payload)

    def _on_link(self, trouble: str | None) -> None:
        self.clients.on_link(trouble is None)
        if self._schedule and not trouble:
            self.publish(self._schedule)  # A broker that has restarted retains nothing.

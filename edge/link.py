"""One connection to the broker, which mends itself.

It publishes at QoS 0. Brokers can lose and repeat at QoS 1 too, so channels see to delivery anyway, and
QoS 1 would only double the packets.
"""

import math
import queue
import socket
import threading
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from ..configs.errors import InputError
from .broker_address import BrokerAddress

_CONNECT_S = 5.0
_KEEPALIVE_S = 10


class Link:
    def __init__(self, broker: BrokerAddress, client_id: str, subscription: str) -> None:
        self._broker, self._subscription = broker, subscription
        self._inbox: queue.SimpleQueue[MQTTMessage | None] = queue.SimpleQueue()
        self._answered = threading.Event()
        self._refusal: str | None = None
        client = self._client = Client(CallbackAPIVersion.VERSION2, client_id=client_id)
        if broker.username is not None:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set()
        client.connect_timeout = _CONNECT_S
        client.reconnect_delay_set(1, 2)
        client.on_socket_open = _send_without_delay
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = lambda _client, _data, message: self._inbox.put(message)

    def open(self) -> None:
        """Return once subscribed, or say within seconds why not."""
        try:
            self._client.connect(self._broker.host, self._broker.port, _KEEPALIVE_S)
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot reach the broker at {self._broker}: {error}") from None
        self._client.loop_start()
        if not self._answered.wait(_CONNECT_S) or self._refusal:
            self.close()
            cause = self._refusal or "it does not answer as an MQTT broker"
            raise InputError(f"cannot use the broker at {self._broker}: {cause}.")

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()
        self.wake()

    def publish(self, topic: str, payload: bytes) -> None:
        self._client.publish(topic, payload)

    def wake(self) -> None:
        """End a wait in `receive`, from any thread."""
        self._inbox.put(None)

    def receive(self, timeout_s: float) -> list[tuple[str, bytes]]:
        """Wait for one publish, and take those that have come with it."""
        try:
            first = self._inbox.get(timeout=None if timeout_s == math.inf else max(0.0, timeout_s))
        except queue.Empty:
            return []
        messages = [first, *(self._inbox.get() for _ in range(self._inbox.qsize()))]
        return [(message.topic, bytes(message.payload)) for message in messages if message]

    def _on_connect(
        self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any
    ) -> None:
        if reason.is_failure:
            self._refusal = f"it refused the login ({reason})"
            self._answered.set()
        else:
            # A reconnect starts without subscriptions.
            client.subscribe(self._subscription)

    def _on_subscribe(
        self, _client: Client, _data: Any, _mid: int, reasons: list[ReasonCode], _properties: Any
    ) -> None:
        self._refusal = (
            f"it refused a subscription to {self._subscription}" if reasons[0].is_failure else None
        )
        self._answered.set()


def _send_without_delay(_client: Client, _data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

"""One connection to the broker, which mends itself.

It publishes at QoS 0. Brokers can lose and repeat at QoS 1 too, so channels see to delivery anyway, and
QoS 1 would only double the packets.
"""

import math
import queue
import socket
import ssl
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from ..configs.errors import InputError
from .broker_address import BrokerAddress

_CONNECT_S = 5.0
_KEEPALIVE_S = 10


class Link:
    def __init__(self, broker: BrokerAddress, client_id: str, *subscriptions: str) -> None:
        self.on_change: Callable[[str | None], None] = lambda trouble: None
        """Told from the network thread: None each time the link is subscribed, or else what went wrong."""
        self._broker, self._subscriptions = broker, subscriptions
        self._inbox: queue.SimpleQueue[MQTTMessage | None] = queue.SimpleQueue()
        self._answered = threading.Event()
        self._trouble: str | None = None
        self._up = self._closed = False
        client = self._client = Client(CallbackAPIVersion.VERSION2, client_id=client_id)
        if broker.username is not None:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(ssl.create_default_context(cadata=broker.authority))
        client.connect_timeout = _CONNECT_S
        client.reconnect_delay_set(1, 2)
        client.on_socket_open = _send_without_delay
        client.on_connect = self._on_connect
        client.on_connect_fail = self._on_connect_fail
        client.on_disconnect = self._on_disconnect
        client.on_subscribe = self._on_subscribe
        client.on_message = lambda _client, _data, message: self._inbox.put(message)

    def open(self) -> None:
        """Return once subscribed, or say within seconds why not."""
        self.start()
        self.require_up()

    def start(self) -> None:
        """Dial in the background, for as long as it takes."""
        try:
            self._broker.host.encode("idna")
        except UnicodeError:
            raise InputError(f"cannot reach the broker at {self._broker}: that is no host name.") from None
        self._client.connect_async(self._broker.host, self._broker.port, _KEEPALIVE_S)
        self._client.loop_start()

    def require_up(self) -> None:
        """Wait for the outcome of the first attempt. If it failed, close the link and say why."""
        if not self._answered.wait(_CONNECT_S + 1):
            self._trouble = self._cannot_use("it does not answer as an MQTT broker")
        if trouble := self._trouble:
            self.close()
            raise InputError(trouble)

    def close(self) -> None:
        self._closed = True
        self._client.disconnect()
        # paho's thread may be in a handshake or between attempts, which is not worth waiting for.
        stopping = threading.Thread(target=self._stop_thread, daemon=True)
        stopping.start()
        stopping.join(_CONNECT_S if self._up else 0)
        self.wake()

    def leave_will(self, topic: str, payload: bytes) -> None:
        """Before `start`: what the broker is to publish and retain if the connection breaks."""
        self._client.will_set(topic, payload, retain=True)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        self._client.publish(topic, payload, retain=retain)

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

    def _stop_thread(self) -> None:
        with suppress(AttributeError):  # paho forgets a thread that ends by itself, even as it joins it.
            self._client.loop_stop()

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _extra: Any) -> None:
        if reason.is_failure:
            self._change(self._cannot_use(f"it refused the login ({reason})"))
        else:
            # A reconnect starts without subscriptions.
            client.subscribe([(topic, 0) for topic in self._subscriptions])

    def _on_subscribe(self, _client: Client, _data: Any, _mid: int, reasons: list[Any], _extra: Any) -> None:
        answers = zip(self._subscriptions, reasons, strict=False)
        refused = next((topic for topic, reason in answers if reason.is_failure), None)
        self._change(refused and self._cannot_use(f"it refused a subscription to {refused}"))

    def _on_connect_fail(self, _client: Client, _data: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, and does not pass it on.
        if isinstance(error, ssl.SSLCertVerificationError):
            cause = error.verify_message.rstrip(".")
            self._change(self._cannot_use(f"its certificate does not verify ({cause})"))
        else:
            self._change(f"cannot reach the broker at {self._broker}: {error}")

    def _on_disconnect(self, _client: Client, _data: Any, _flags: Any, _reason: Any, _extra: Any) -> None:
        if self._up:
            self._change(f"lost the connection to the broker at {self._broker}.")
        elif self._trouble is None:
            self._change(self._cannot_use("it does not answer as an MQTT broker"))

    def _cannot_use(self, cause: str) -> str:
        return f"cannot use the broker at {self._broker}: {cause}."

    def _change(self, trouble: str | None) -> None:
        if not self._closed:
            self._up, self._trouble = trouble is None, trouble
            self._answered.set()
            self.on_change(trouble)


def _send_without_delay(_client: Client, _data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

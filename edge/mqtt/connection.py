"""One MQTT connection, from dialling to its end.

paho's own loop uses select(), which fails from descriptor 1024 on, and its keep-alive takes a ping that
waits behind a large packet on a slow link for a dead broker. So the loop and the keep-alive are ours.
"""

import os
import select
import socket
import ssl
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, WebsocketConnectionError, topic_matches_sub
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from .broker_address import BrokerAddress
from .receipts import Receipts

CONNECT_S = 10.0
_KEEPALIVE_S = 10
_PING_EVERY_S = _KEEPALIVE_S / 2
_FOLLOW_EVERY_S = 0.05
_UNSENT_BYTES = 100_000_000
"""paho's queue has no bound. Once it has taken this much without running empty, publishes are lost."""
_HEADER_BYTES = 7
_NO_TOPIC = "fusion/receipt"
"""Never subscribed to. A broker must answer an UNSUBSCRIBE all the same, and passes it to nobody."""


class Trouble(Exception):
    """Why the connection could not be made, or ended. Its text is a sentence for the user."""

    def __init__(self, text: str, nobody_listens: bool = False) -> None:
        super().__init__(text)
        self.nobody_listens = nobody_listens


class Connection:
    """One thread calls `serve`. Any thread may publish meanwhile, and writes to the socket itself."""

    def __init__(
        self,
        broker: BrokerAddress,
        client_id: str,
        tls: ssl.SSLContext | None,
        receipts: Receipts,
        lock: threading.Condition,
    ) -> None:
        """`lock` guards paho and `receipts`, and is notified of each receipt."""
        self._broker, self._receipts, self._lock = broker, receipts, lock
        self._up = False
        self._refusal: str | None = None
        self._bell, self._unsent_bytes = -1, 0
        self._heard: list[MQTTMessage] = []
        transport: Any = "websockets" if broker.websocket_path else "tcp"
        client = self._client = Client(CallbackAPIVersion.VERSION2, client_id, transport=transport)
        if broker.websocket_path:
            client.ws_set_options(broker.websocket_path)
        if broker.username is not None:
            client.username_pw_set(broker.username, broker.password)
        if tls:
            client.tls_set_context(tls)
        client.connect_timeout = CONNECT_S
        client.on_socket_open = _send_without_delay
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_receipt

    def serve(
        self,
        subscriptions: Callable[[], Sequence[str]],
        will: tuple[str, bytes, bool] | None,
        on_message: Callable[[str, bytes], None],
        on_up: Callable[[], None],
    ) -> None:
        """Dial, subscribe, call `on_up`, and pass messages on. It ends by raising `Trouble`.

        It follows `subscriptions` as they change, and calls nothing while it holds the lock. A will is
        a topic, a payload, and whether the broker is to retain it.
        """
        client, self._wanted, self._subscriptions = self._client, subscriptions, subscriptions()
        self._on_message = on_message
        client.on_message = lambda _client, _data, message: self._heard.append(message)
        if will:
            client.will_set(*will[:2], retain=will[2])
        ear, self._bell = self._dial()
        hung_up = True
        try:
            hung_up = self._loop(ear, on_up)
        finally:
            with self._lock:
                was_up, self._up = self._up, False
                self._receipts.on_disconnect(hung_up)
                self._lock.notify_all()
                if stream := client.socket():
                    stream.close()
                os.close(ear)
                os.close(self._bell)
        if was_up:
            raise Trouble(f"lost the connection to the broker at {self._broker}.")
        raise self._cannot_use(self._refusal or self._why_no_answer(hung_up))

    def publish(self, topic: str, payload: bytes, retain: bool) -> None:
        with self._lock:
            size_bytes = _HEADER_BYTES + len(topic) + len(payload)
            refused_bytes = self._receipts.refused_bytes
            # What would only get the client cut off again is held back, so that it can tell of that.
            self._unsent_bytes = size_bytes + self._unsent_bytes * self._client.want_write()
            fits = self._unsent_bytes == size_bytes or self._unsent_bytes <= _UNSENT_BYTES
            if self._up and fits and not (refused_bytes and size_bytes >= refused_bytes):
                self._client.publish(topic, payload, retain=retain)
                if self._receipts.on_publish(size_bytes):
                    self.ask_for_receipt()
                self._ring_if_needed()

    def ask_for_receipt(self) -> None:
        with self._lock:
            if self._up:
                self._receipts.on_ask(time.monotonic())
                self._client.unsubscribe(_NO_TOPIC)
                self._ring_if_needed()

    def hang_up(self) -> None:
        """End in good order, so that the broker publishes no will."""
        with self._lock:
            if self._up:
                self._client.disconnect()
                self._ring_if_needed()

    def _dial(self) -> tuple[int, int]:
        """Returns the two ends of a pipe by which other threads wake the loop."""
        try:
            self._client.connect(self._broker.host, self._broker.port, _KEEPALIVE_S)
            ear, bell = os.pipe()
            os.set_blocking(bell, False)
            return ear, bell
        except ssl.SSLCertVerificationError as error:
            hint = ". To trust your own authority, add ?ca=FILE to its URL" * (self._broker.authority is None)
            cause = error.verify_message.rstrip(".")
            raise self._cannot_use(f"its certificate does not verify ({cause}){hint}") from None
        except ssl.SSLError as error:
            raise self._cannot_use(f"TLS failed ({error.reason}){self._certificate_hint()}") from None
        except WebsocketConnectionError:
            cause = f"it does not answer as a WebSocket on that port and path{self._certificate_hint()}"
            raise self._cannot_use(cause) from None
        except OSError as error:
            text = f"cannot reach the broker at {self._broker}: {error}"
            raise Trouble(text, nobody_listens=isinstance(error, ConnectionRefusedError)) from None

    def _loop(self, ear: int, on_up: Callable[[], None]) -> bool:
        """Returns whether it was closed, as against going silent."""
        client, poller = self._client, select.poll()
        poller.register(ear, select.POLLIN)
        heard_at = began = followed_at = time.monotonic()
        announced, registered = False, 0
        while True:
            with self._lock:
                stream: Any = client.socket()
                if stream is None or self._refusal:
                    return True
                descriptor = stream.fileno()
                if (wanted := select.POLLIN | select.POLLOUT * client.want_write()) != registered:
                    poller.register(descriptor, registered := wanted)
                # TLS may hold bytes that the system has already handed over.
                buffered = hasattr(stream, "pending") and stream.pending()
            events = dict(poller.poll(0 if buffered else 1000))
            now = time.monotonic()
            if ear in events:
                os.read(ear, 4096)
            with self._lock:
                if buffered or events.get(descriptor, 0) & ~select.POLLOUT:
                    heard_at = now
                    client.loop_read()
                if client.want_write():
                    client.loop_write()
                if self._up and now - self._receipts.asked_at >= _PING_EVERY_S:
                    self.ask_for_receipt()
                if self._receipts.overdue_s(now, heard_at) > _KEEPALIVE_S:
                    return False
            while self._heard:
                message = self._heard.pop(0)
                with suppress(UnicodeDecodeError):
                    # amqtt sends a newcomer what is retained for anybody's subscriptions.
                    if not message.retain or any(
                        topic_matches_sub(own, message.topic) for own in self._subscriptions
                    ):
                        self._on_message(message.topic, bytes(message.payload))
            if self._up and now - followed_at > _FOLLOW_EVERY_S:
                followed_at = now
                self._follow(self._wanted())
            if not self._up and now - began > CONNECT_S:
                return False
            if self._up and not announced:
                announced = True
                on_up()

    def _follow(self, wanted: Sequence[str]) -> None:
        old, self._subscriptions = set(self._subscriptions), wanted
        with self._lock:
            if added := set(wanted) - old:
                self._client.subscribe([(topic, 0) for topic in added])
            if dropped := old - set(wanted):
                self._receipts.on_ask(time.monotonic())  # The answer is the same as to a receipt.
                self._client.unsubscribe(list(dropped))

    def _ring_if_needed(self) -> None:
        """Wake the loop if the socket took only a part, or broke."""
        if self._client.want_write() or self._client.socket() is None:
            with suppress(BlockingIOError):
                os.write(self._bell, b"!")

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _extra: Any) -> None:
        if reason.is_failure:
            self._refusal = f"it refused the login ({reason})"
        else:
            client.subscribe([(topic, 0) for topic in self._subscriptions])

    def _on_subscribe(self, _client: Client, _data: Any, _mid: int, reasons: list[Any], _extra: Any) -> None:
        answers = zip(self._subscriptions, () if self._up else reasons, strict=False)
        if refused := next((topic for topic, reason in answers if reason.is_failure), None):
            self._refusal = f"it refused a subscription to {refused}"
        else:
            self._up = True

    def _on_receipt(self, *_: Any) -> None:
        self._receipts.on_answer()
        self._lock.notify_all()

    def _why_no_answer(self, hung_up: bool) -> str:
        # With TLS 1.3 a broker turns a client's certificate down only after the handshake.
        if hung_up and self._broker.tls:
            return f"it closed the connection{self._certificate_hint()}"
        return "it does not answer as an MQTT broker"

    def _certificate_hint(self) -> str:
        if self._broker.client_certificate:
            return ". It may not accept the client certificate"
        return ". If it wants a client certificate, add ?cert=FILE&key=FILE to its URL" * self._broker.tls

    def _cannot_use(self, cause: str) -> Trouble:
        return Trouble(f"cannot use the broker at {self._broker}: {cause}.")


def _send_without_delay(_client: Client, _data: Any, stream: Any) -> None:
    # Through the descriptor, because paho's WebSocket has no setsockopt.
    plain = socket.socket(fileno=stream.fileno())
    try:
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    finally:
        plain.detach()

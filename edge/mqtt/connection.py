"""One MQTT connection, from its login to its end.

paho's own loop fails from descriptor 1024 on, takes a ping that waits behind a large packet on a slow link
for a dead broker, and makes four system calls to read one packet. So all that follows the login is ours.
"""

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing

from paho.mqtt.client import convert_connack_rc_to_reason_code, topic_matches_sub

from . import packets
from .broker_address import BrokerAddress
from .poller import Poller
from .receipts import Receipts
from .stream import CONNECT_S, KEEPALIVE_S, Stream, Trouble, cannot_reach, cannot_use, why_no_answer

_PING_EVERY_S = KEEPALIVE_S / 2
_FOLLOW_EVERY_S = 0.05
_IDLE_LOOK_S = 1.0
_HANDOVER_S = 0.02
"""How long the network thread leaves the socket to a thread that reads for itself."""
_UNSENT_BYTES = 100_000_000
"""Publishes that would queue behind this much are lost."""
_HEADER_BYTES = 7
_NO_TOPIC = "fusion/receipt"
"""Never subscribed to. A broker must answer an UNSUBSCRIBE all the same, and passes it to nobody."""


class Connection:
    """The network thread calls `serve`. Any thread may publish meanwhile, and writes to the socket itself.

    Waking another thread for each publish takes longer than handling it. So a thread that waits for publishes
    calls `read_here`, and the network thread reads only once that thread has been idle or busy for a while.
    """

    def __init__(
        self,
        broker: BrokerAddress,
        stream: Stream,
        subscriptions: Callable[[], Sequence[str]],
        on_up: Callable[[], None],
        on_message: Callable[[str, bytes], None],
        receipts: Receipts,
        lock: threading.Condition,
    ) -> None:
        """It follows `subscriptions` as they change. Only one thread at a time is in any callback.

        `lock` guards `stream` and `receipts`, and is notified of each receipt. No callback runs under it.
        """
        self._broker, self._stream, self._receipts, self._lock = broker, stream, receipts, lock
        self._wanted, self._subscriptions = subscriptions, subscriptions()
        self._on_up, self._on_message = on_up, on_message
        self._reading = threading.Lock()
        self._splitter = packets.Splitter()
        self._descriptors = ExitStack()
        self._descriptors.callback(stream.close)
        try:
            self._own_poller = self._descriptors.enter_context(closing(Poller(stream.descriptor)))
            self._readers_poller = self._descriptors.enter_context(closing(Poller(stream.descriptor)))
        except OSError as error:
            self._descriptors.close()
            raise cannot_reach(broker, error) from None
        self._up = self._hanging_up = self._has_ended = False
        self._refusal: str | None = None
        self._packet_id = 0
        self._heard_at = self._followed_at = time.monotonic()
        self._handed_over_until = 0.0

    def serve(self) -> None:
        """Subscribe, call `on_up`, and pass messages on. It ends by raising `Trouble`."""
        hung_up = True
        try:
            hung_up = self._loop()
        finally:
            with self._lock:
                was_up, self._up, self._has_ended = self._up, False, True
                self._receipts.on_disconnect(hung_up)
                self._lock.notify_all()
            with self._reading:
                self._descriptors.close()
        if was_up:
            raise Trouble(f"lost the connection to the broker at {self._broker}.")
        raise cannot_use(self._broker, self._refusal or why_no_answer(self._broker, hung_up))

    def read_here(self, until: float, has_enough: Callable[[], object]) -> None:
        """Pass messages on in this thread until it has enough, or none has come for a moment."""
        with self._reading:
            stream = self._stream
            while self._up and not stream.is_broken and not has_enough():
                now = time.monotonic()
                quiet_at = self._handed_over_until = now + _HANDOVER_S
                wait_s = until - now if until < quiet_at else _HANDOVER_S
                if self._has_unread() or self._readers_poller.wait(wait_s):
                    self._read()
                elif time.monotonic() >= quiet_at:
                    return
                if now >= until:
                    return

    def interrupt_reading(self) -> None:
        """Make `read_here` return, from any thread."""
        with self._lock:
            if self._up:
                self._readers_poller.wake()

    def publish(self, topic: str, payload: bytes, retain: bool) -> None:
        packet = packets.publish(topic, payload, retain)
        size_bytes = _HEADER_BYTES + len(topic) + len(payload)
        with self._lock:
            unsent_bytes, refused_bytes = self._stream.unsent_bytes, self._receipts.refused_bytes
            fits = not unsent_bytes or unsent_bytes + size_bytes <= _UNSENT_BYTES
            # What would only get the client cut off again is held back, so that it can tell of that.
            if self._up and fits and not (refused_bytes and size_bytes >= refused_bytes):
                self._write(packet)
                if self._receipts.on_publish(size_bytes):
                    self.ask_for_receipt()

    def ask_for_receipt(self, dropping: Iterable[str] = (_NO_TOPIC,)) -> None:
        """The receipt is the answer to an UNSUBSCRIBE, so dropping real subscriptions brings one too."""
        with self._lock:
            if self._up:
                self._receipts.on_ask(time.monotonic())
                self._write(packets.unsubscribe(self._next_packet_id(), dropping))

    def hang_up(self) -> None:
        """End in good order, so that the broker publishes no will."""
        with self._lock:
            if self._up:
                self._write(packets.packet(packets.DISCONNECT))
                self._hanging_up = True
                self._own_poller.wake()

    def _loop(self) -> bool:
        """Returns whether it was closed, as against going silent."""
        stream, began = self._stream, time.monotonic()
        while not (stream.is_broken or self._refusal or (self._hanging_up and not stream.unsent_bytes)):
            self._wait_and_read()
            now = time.monotonic()
            with self._lock:
                stream.flush()
                if now - self._receipts.asked_at >= _PING_EVERY_S:
                    self.ask_for_receipt()
                if self._receipts.overdue_s(now, self._heard_at) > KEEPALIVE_S:
                    return False
            if not self._up and now - began > CONNECT_S:
                return False
        return True

    def _wait_and_read(self) -> None:
        stream, poller = self._stream, self._own_poller
        if (away_s := self._handed_over_until - time.monotonic()) > 0:
            poller.wait(away_s, to_read=False, to_write=bool(stream.unsent_bytes))
            return
        is_readable = self._has_unread() or poller.wait(_IDLE_LOOK_S, to_write=bool(stream.unsent_bytes))
        # A reader may have come meanwhile, and may stay for as long as a flood lasts.
        if time.monotonic() >= self._handed_over_until and self._reading.acquire(timeout=_HANDOVER_S):
            try:
                if is_readable:
                    self._read()
                else:
                    self._follow()
            finally:
                self._reading.release()

    def _has_unread(self) -> bool:
        """TLS may hold bytes that the system has already handed over, and that no poll tells of."""
        if not self._broker.tls:
            return False
        with self._lock:
            return self._stream.decrypted_bytes > 0

    def _read(self) -> None:
        stream = self._stream
        with self._lock:
            data = stream.read()
        now = self._heard_at = time.monotonic()
        try:
            for first_byte, body in self._splitter.feed(data):
                if first_byte & packets.KIND_BITS == packets.PUBLISH:
                    self._on_publish(first_byte, body)
                    continue
                with self._lock:
                    was_up = self._up
                    self._on_answer(first_byte & packets.KIND_BITS, body)
                if self._up and not was_up:
                    self._on_up()
        except packets.NotMqtt:
            stream.is_broken = True
        if stream.is_broken:
            self._own_poller.wake()
        elif now - self._followed_at > _FOLLOW_EVERY_S:
            self._follow()

    def _on_publish(self, first_byte: int, body: bytes) -> None:
        name, payload, answer = packets.read_publish(first_byte, body)
        if answer:
            with self._lock:
                self._write(answer)
        try:
            topic = name.decode()
        except UnicodeDecodeError:
            return
        # amqtt sends a newcomer what is retained for anybody's subscriptions.
        is_retained = first_byte & packets.RETAIN_BIT
        if not is_retained or any(topic_matches_sub(own, topic) for own in self._subscriptions):
            self._on_message(topic, payload)

    def _on_answer(self, kind: int, body: bytes) -> None:
        if len(body) < 2:
            raise packets.NotMqtt
        match kind:
            case packets.CONNACK if body[1]:
                reason = convert_connack_rc_to_reason_code(body[1])  # type: ignore[arg-type]
                self._refusal = f"it refused the login ({reason})"
            case packets.CONNACK:
                self._write(packets.subscribe(self._next_packet_id(), self._subscriptions))
            case packets.SUBACK if not (self._up or self._has_ended):
                refused = body[2 : 2 + len(self._subscriptions)].find(packets.SUBSCRIPTION_REFUSED)
                if refused >= 0:
                    self._refusal = f"it refused a subscription to {self._subscriptions[refused]}"
                self._up = refused < 0
            case packets.SUBACK:
                pass
            case packets.UNSUBACK:
                self._receipts.on_answer()
                self._lock.notify_all()
            case packets.PUBREL:
                self._write(packets.packet(packets.PUBCOMP, body[:2]))
            case _:
                raise packets.NotMqtt

    def _follow(self) -> None:
        """Bring the subscriptions into line with those that are wanted now."""
        if not self._up:
            return
        self._followed_at = time.monotonic()
        old, self._subscriptions = set(self._subscriptions), self._wanted()
        with self._lock:
            if added := set(self._subscriptions) - old:
                self._write(packets.subscribe(self._next_packet_id(), added))
            if dropped := old - set(self._subscriptions):
                self.ask_for_receipt(dropped)

    def _write(self, packet: bytes) -> None:
        """Under the lock. The network thread sees to it if the socket takes only a part, or has broken."""
        if not self._hanging_up:
            stream = self._stream
            stream.write(packet)
            if stream.unsent_bytes:
                self._own_poller.wake()

    def _next_packet_id(self) -> int:
        self._packet_id = self._packet_id % 0xFFFF + 1
        return self._packet_id

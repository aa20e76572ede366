"""A client's link to the broker, which mends itself."""

import logging
import math
import queue
import threading
import time
from collections.abc import Callable, Sequence

from ...configs.errors import InputError
from .broker_address import BrokerAddress
from .connection import Connection
from .gate import Gate
from .receipts import Receipts
from .stream import CONNECT_S, Stream, Trouble
from .tls import tls_context

_REDIAL_S = 1.0
_INBOX_BYTES, _ENTRY_BYTES = 100_000_000, 200
"""What comes while this much is unread is lost."""


class Link:
    """Dials again and subscribes again for as long as it is open. Any thread may use it.

    A publish may be lost, and is while the link is down. It goes at QoS 0: brokers can lose and repeat at
    QoS 1 too, so channels see to delivery anyway, and QoS 1 would only double the packets.
    """

    def __init__(self, broker: BrokerAddress, client_id: str, *subscriptions: str) -> None:
        self.on_change: Callable[[str | None], None] = lambda trouble: None
        """Told from the network thread: None each time the link is subscribed, or else what went wrong."""
        self.will: Callable[[], tuple[str, bytes]] | None = None
        """Asked at each dialling: what the broker is to publish, and where, if the connection breaks."""
        self.retains_will = True
        self.on_message: Callable[[str, bytes], None] = self._queue
        """Called from the network thread, or within `receive`. By default it keeps each publish for that."""
        self.gate: Gate | None = None
        self._queued_bytes = self._taken_bytes = 0
        self.broker, self._client_id, self._subscriptions = broker, client_id, subscriptions
        self.trouble: Trouble | None = None
        self.receipts = Receipts()
        self._tls = tls_context(broker.authority, broker.client_certificate) if broker.tls else None
        self._inbox: queue.SimpleQueue[tuple[str, bytes] | None] = queue.SimpleQueue()
        self._lock = threading.Condition()
        self._connection: Connection | None = None
        self._answered, self._closed = threading.Event(), threading.Event()
        self._receipt_wanted = 0

    @property
    def is_up(self) -> bool:
        return self._answered.is_set() and self.trouble is None

    def open(self) -> None:
        """Return once subscribed, or say within seconds why not."""
        self.start()
        self.require_up()

    def start(self) -> None:
        """Dial in the background, for as long as it takes."""
        try:
            self.broker.host.encode("idna")
        except UnicodeError:
            raise InputError(f"cannot reach the broker at {self.broker}: that is no host name.") from None
        threading.Thread(target=self._keep_connected, daemon=True).start()

    def require_up(self) -> None:
        """Wait for the outcome of the first attempt. If it failed, close the link and say why."""
        answered = self._answered.wait(3 * CONNECT_S)
        trouble = self.trouble if answered else f"cannot reach the broker at {self.broker}: timed out"
        if trouble:
            self.close()
            raise InputError(str(trouble))

    def close(self) -> None:
        """Give what was published a few seconds to reach the broker, and hang up."""
        if not self._closed.is_set():
            self.catch_up(CONNECT_S / 2)
        self._closed.set()
        if self._connection:
            self._connection.hang_up()
        self.wake()

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        if self._connection:
            self._connection.publish(topic, payload, retain)

    def catch_up(self, timeout_s: float) -> None:
        """Wait until the broker has all that was published, and all that it held for this link has come."""
        with self._lock:
            wanted = self._ask_for_receipt()
            self._lock.wait_for(lambda: self.receipts.answered >= wanted, timeout_s)

    def keeps_up(self) -> bool:
        """Whether the broker has answered since the last call, behind all that was then under way."""
        with self._lock:
            if not self.is_up or self.receipts.answered < self._receipt_wanted:
                return False
            self._receipt_wanted = self._ask_for_receipt()
            return True

    def wake(self) -> None:
        """End a wait in `receive`, from any thread."""
        self._inbox.put(None)
        if self._connection:
            self._connection.interrupt_reading()

    def receive(self, timeout_s: float) -> list[tuple[str, bytes]]:
        """Wait for one publish, and take those that have come with it."""
        inbox, until = self._inbox, time.monotonic() + timeout_s
        if self._connection and inbox.empty():
            self._connection.read_here(until, inbox.qsize)
        try:
            entries = [inbox.get(timeout=None if until == math.inf else max(0.0, until - time.monotonic()))]
        except queue.Empty:
            return []
        for _ in range(inbox.qsize()):
            entries.append(inbox.get())
        publishes = list(filter(None, entries))
        for _, payload in publishes:
            self._taken_bytes += _ENTRY_BYTES + len(payload)
        return publishes

    def _hear(self, topic: str, payload: bytes) -> None:
        if self.gate is None or self.gate.admits(topic, len(payload), time.monotonic()):
            try:
                self.on_message(topic, payload)
            except Exception:  # It must not end the network thread, which would leave the link deaf for good.
                logging.getLogger("fusion_edge").exception("a publish on %r could not be handled", topic)

    def _queue(self, topic: str, payload: bytes) -> None:
        if self._queued_bytes - self._taken_bytes < _INBOX_BYTES:
            self._queued_bytes += _ENTRY_BYTES + len(payload)
            self._inbox.put((topic, payload))

    def _filters(self) -> Sequence[str]:
        return self.gate.narrowed(self._subscriptions, time.monotonic()) if self.gate else self._subscriptions

    def _ask_for_receipt(self) -> int:
        if self._connection:
            self._connection.ask_for_receipt()
        return self.receipts.asked

    def _keep_connected(self) -> None:
        while not self._closed.is_set():
            dialled_at = time.monotonic()
            will = (*self.will(), self.retains_will) if self.will else None
            try:
                stream = Stream(self.broker, self._client_id, self._tls, will)
                self._connection = Connection(
                    self.broker,
                    stream,
                    self._filters,
                    on_up=lambda: self._change(None),
                    on_message=self._hear,
                    receipts=self.receipts,
                    lock=self._lock,
                )
                self._connection.serve()
            except Trouble as trouble:
                self._change(trouble)
            self._closed.wait(dialled_at + _REDIAL_S - time.monotonic())

    def _change(self, trouble: Trouble | None) -> None:
        if not self._closed.is_set():
            self.trouble = trouble
            self._answered.set()
            self.on_change(str(trouble) if trouble else None)
        elif self._connection:
            self._connection.hang_up()  # It was closed while it was dialling.

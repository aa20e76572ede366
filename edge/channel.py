"""Delivery once and in order between two hosts, over a transport that may lose, repeat and reorder."""

import math
from collections import deque
from collections.abc import Iterator

from .frames import Item

LINGER_S = 0.01
"""How long an acknowledgement or a report waits for company."""

_WINDOW = 32
_FRAME_BYTES = 200_000
_MAX_BACKOFF = 4

Batch = tuple[Item, ...]


class Channel:
    def __init__(self, retry_s: float) -> None:
        self._retry_s = retry_s
        self._queue: deque[tuple[Item, int]] = deque()
        self._unacked: deque[tuple[int, Batch]] = deque()
        self._early: dict[int, Batch] = {}
        self._sent = 0
        self._backoff = 1
        self._probing = False
        self._retry_at = self._ack_at = math.inf
        self.received = 0

    @property
    def deadline(self) -> float:
        return min(self._retry_at, self._ack_at)

    def post(self, item: Item, size: int) -> None:
        self._queue.append((item, size))

    def probe(self) -> None:
        """Make sure that something is under way which the peer must acknowledge."""
        self._probing = not self._unacked

    def on_ack(self, ack: int, now: float) -> None:
        if self._unacked and self._unacked[0][0] <= ack <= self._sent:
            while self._unacked and self._unacked[0][0] <= ack:
                self._unacked.popleft()
            self._backoff = 1
            self._retry_at = now + self._retry_s if self._unacked else math.inf

    def on_batch(self, seq: int, batch: Batch, now: float) -> list[Item] | None:
        """The items that are now due, or None for a repeat or a frame beyond the window."""
        self._ack_at = min(self._ack_at, now + LINGER_S)
        if not self._is_new(seq):
            return None
        self._early[seq] = batch
        due: list[Item] = []
        while self.received + 1 in self._early:
            self.received += 1
            due += self._early.pop(self.received)
        return due

    def _is_new(self, seq: int) -> bool:
        return self.received < seq <= self.received + _WINDOW and seq not in self._early

    def outgoing(self, now: float) -> Iterator[tuple[int, Batch, bool]]:
        """Sequence number, items, and whether it is a retry. A bare acknowledgement has the number 0."""
        if now >= self._retry_at:
            self._backoff = min(2 * self._backoff, _MAX_BACKOFF)
            self._retry_at, self._ack_at = now + self._backoff * self._retry_s, math.inf
            yield from ((seq, batch, True) for seq, batch in self._unacked)
        while (self._queue or self._probing) and len(self._unacked) < _WINDOW:
            self._sent += 1
            self._unacked.append((self._sent, self._next_batch()))
            self._retry_at, self._ack_at = min(self._retry_at, now + self._retry_s), math.inf
            self._probing = False
            yield (*self._unacked[-1], False)
        if now >= self._ack_at:
            self._ack_at = math.inf
            yield 0, (), False

    def _next_batch(self) -> Batch:
        items, room = [], _FRAME_BYTES
        while self._queue and room > 0:
            item, size = self._queue.popleft()
            items.append(item)
            room -= size
        return tuple(items)

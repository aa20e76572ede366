"""Delivery once and in order between two hosts, over a transport that may lose, repeat and reorder."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple

from .codec import ENVELOPE_BYTES, encode
from .frames import Invite, Item
from .pace import FRAME_BYTES, Pace
from .pieces import cut

LINGER_S = 0.01
"""How long an acknowledgement or a report waits for company."""

_WINDOW_FRAMES = 32
_MAX_BACKOFF = 8
_MAX_BACKOFF_S = 15.0
_HEADER_BYTES = 180
"""What a frame usually takes without its items, with its topic."""

Batch = tuple[Item, ...]


class Outgoing(NamedTuple):
    """What a channel has to publish. `overhead` is how it is counted, unless it carries new items."""

    publish: int
    seq: int
    items: Batch
    overhead: Literal["acks", "probes", "retries"] | None


class Uplink:
    """What all channels of a host share, because they share its connection."""

    def __init__(self, retry_s: float, max_packet_bytes: int) -> None:
        self.retry_s = retry_s
        self.packet_room_bytes = max_packet_bytes - ENVELOPE_BYTES
        self.frame_room_bytes = min(FRAME_BYTES, self.packet_room_bytes)
        self.pace = Pace()
        self.publishes = count(1)
        self.losing = False
        """Set when a frame proves lost, and cleared when one proves to have been sent again for nothing."""


@dataclass(slots=True)
class _Unacknowledged:
    """A frame that waits for its acknowledgement, as it was last published."""

    seq: int
    items: Batch
    size_bytes: int
    publish: int
    sent_at: float
    backlog_bytes: int
    resent: bool = False


class Channel:
    """One host's end of a pair of streams. Each item that is posted reaches the peer once, and in order.

    A late acknowledgement may only mean a slow link, where a retry would make things worse. So the sender
    first sends a small probe. An acknowledgement tells the latest publish that was `seen`, and a frame
    that was published before that one and is still unacknowledged has been lost. Only then are frames sent
    again, and without a probe while that keeps proving right. A link that keeps order and loses nothing
    therefore carries no frame twice but perhaps an invitation, however slow it is.
    """

    def __init__(self, uplink: Uplink) -> None:
        self._uplink, self._pace = uplink, Pace()
        self.queue: deque[tuple[Item, int]] = deque()
        self._open: deque[_Unacknowledged] = deque()
        self._open_bytes = self._sent = self._peer_saw = 0
        self._backoff = 1
        self._waiting_since = 0.0
        self.retry_at = self.ack_at = math.inf
        """When to call `overdue`, and when `bare_ack`."""
        self._early: dict[int, Batch] = {}
        self.received = self._seen = 0

    @property
    def backlog_bytes(self) -> int:
        """Its share of the host's window. Once overdue it has none, so a dead peer holds up no other."""
        return self._open_bytes if self._backoff == 1 else 0

    @property
    def oldest_bytes(self) -> int:
        """The size of the frame that the peer must have whole before it can answer."""
        return self._open[0].size_bytes if self._open else 0

    @property
    def timeout_s(self) -> float:
        backlog_bytes, uplink = self._open[0].backlog_bytes if self._open else 0, self._uplink
        timeout_s = uplink.pace.expected_s(backlog_bytes)
        if self._pace.measured and (own_s := self._pace.expected_s(backlog_bytes)) > timeout_s:
            timeout_s = own_s
        return timeout_s if timeout_s > uplink.retry_s else uplink.retry_s

    def post(self, item: Item, size_bytes: int | None = None) -> None:
        """Queue an item. It goes whole if one packet can hold it, so that listeners can read it."""
        size_bytes = size_bytes or len(encode(item))
        if size_bytes < self._uplink.packet_room_bytes:
            self.queue.append((item, size_bytes + 1))
        else:
            pieces = cut(encode(item), self._uplink.frame_room_bytes - 1)
            self.queue.extend((piece, len(encode(piece)) + 1) for piece in pieces)

    def on_ack(self, ack: int, seen: int, now: float) -> bool:
        """Returns whether it acknowledged something new."""
        if seen > self._peer_saw:
            self._peer_saw = seen
        unacknowledged = self._open
        if not unacknowledged:
            return False
        progress = unacknowledged[0].seq <= ack <= self._sent
        while progress and unacknowledged and unacknowledged[0].seq <= ack:
            frame = unacknowledged.popleft()
            self._open_bytes -= frame.size_bytes
            self._backoff, self._waiting_since = 1, now
            if frame.publish == seen:
                self._pace.measure(now - frame.sent_at, frame.backlog_bytes)
                self._uplink.pace.measure(now - frame.sent_at, frame.backlog_bytes)
            elif frame.resent and 0 < seen < frame.publish:
                self._uplink.losing = False
        self._set_timer()
        return progress

    def on_busy(self, now: float) -> None:
        """The peer is computing and reads nothing, so a probe would tell nothing."""
        self._waiting_since = now
        self._set_timer()

    def on_request_for_ack(self, publish: int, now: float) -> None:
        if publish > self._seen:
            self._seen = publish
        if now + LINGER_S < self.ack_at:
            self.ack_at = now + LINGER_S

    def take_seen(self) -> int:
        """It is told once. A second telling would be timed as a round trip if the first were lost."""
        seen, self._seen = self._seen, 0
        return seen

    def on_batch(self, seq: int, batch: Batch) -> list[Item] | None:
        """The items that are now due, or None for a repeat or a frame beyond the window."""
        if seq == self.received + 1 and not self._early:
            self.received = seq
            return list(batch)
        if not self.received < seq <= self.received + _WINDOW_FRAMES or seq in self._early:
            return None
        self._early[seq] = batch
        due: list[Item] = []
        while self.received + 1 in self._early:
            self.received += 1
            due += self._early.pop(self.received)
        return due

    def overdue(self, now: float) -> list[Outgoing]:
        """Retries or a probe, if an acknowledgement is late."""
        if now >= self.retry_at:
            self._set_timer()  # Other channels may have shown since that the link is slower.
        if now < self.retry_at:
            return []
        uplink = self._uplink
        lost = [frame for frame in self._open if frame.publish < self._peer_saw]
        uplink.losing |= bool(lost)
        outgoing = []
        # A host that has not got its invitation cannot answer a probe.
        unprobed = uplink.losing or isinstance(self._open[0].items[0], Invite)
        for frame in lost or [self._open[0]] * unprobed:
            frame.publish, frame.sent_at, frame.resent = next(uplink.publishes), now, True
            outgoing.append(Outgoing(frame.publish, frame.seq, frame.items, "retries"))
        # The peer answered if a loss is known, so there is no reason to wait longer next time.
        self._backoff = 1 if lost else min(2 * self._backoff, _MAX_BACKOFF // (2 if uplink.losing else 1))
        self._waiting_since, self.ack_at = now, math.inf
        self._set_timer()
        return outgoing or [Outgoing(next(uplink.publishes), 0, (), "probes")]

    def may_send(self, window_bytes: float) -> bool:
        return bool(self.queue) and len(self._open) < _WINDOW_FRAMES and self._open_bytes < window_bytes

    def next_frame(self, now: float, backlog_bytes: int) -> tuple[Outgoing, int]:
        """A new frame and its size. `backlog_bytes` is what the host has under way ahead of it."""
        queue, room_bytes = self.queue, self._uplink.frame_room_bytes
        item, size_bytes = queue.popleft()
        items = [item]
        while queue and size_bytes + queue[0][1] <= room_bytes:
            item, more_bytes = queue.popleft()
            items.append(item)
            size_bytes += more_bytes
        size_bytes += _HEADER_BYTES
        self._sent += 1
        publish = next(self._uplink.publishes)
        frame = _Unacknowledged(
            self._sent, tuple(items), size_bytes, publish, now, backlog_bytes + size_bytes
        )
        self._open.append(frame)
        self._open_bytes += size_bytes
        self.ack_at = math.inf
        if len(self._open) == 1:
            self._waiting_since = now
            self._set_timer()
        return Outgoing(publish, frame.seq, frame.items, None), size_bytes

    def bare_ack(self, now: float) -> Outgoing | None:
        if now < self.ack_at:
            return None
        self.ack_at = math.inf
        return Outgoing(next(self._uplink.publishes), 0, (), "acks")

    def _set_timer(self) -> None:
        if not self._open:
            self.retry_at = math.inf
        elif self._open[0].publish < self._peer_saw:
            # It is lost, unless it was only overtaken. That gets the time of one timeout to show.
            self.retry_at = self._open[0].sent_at + self.timeout_s
        elif self._backoff == 1:
            self.retry_at = self._waiting_since + self.timeout_s
        else:
            self.retry_at = self._waiting_since + wait_between_tries_s(self.timeout_s, self._backoff)


def wait_between_tries_s(timeout_s: float, backoff: int = _MAX_BACKOFF) -> float:
    """By default the longest. It is capped, so that the conductor can tell how many tries a host has had."""
    return max(timeout_s, min(backoff * timeout_s, _MAX_BACKOFF_S))

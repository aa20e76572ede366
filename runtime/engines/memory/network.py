"""Real hosts on a seeded virtual network and clock. The same seed replays every event."""

import math
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from itertools import count
from random import Random
from typing import Any

from ....configs.network import Network
from ....edge.delivery.codec import Topic, encode
from ....edge.delivery.courier import Addressed
from ....edge.delivery.frames import CONDUCTOR, Frame
from ....edge.delivery.host import Host

_HELD_BACK = 10
_RUN = "0" * 12
_MQTT_HEADER_BYTES = 5


class VirtualNetwork:
    """It is the conductor's wire: waiting for a frame is what moves time on.

    With a bandwidth, a packet queues for its sender's link to the broker, and then for its receiver's.
    """

    def __init__(self, hosts: Iterable[str], settings: Network, seed: int) -> None:
        self._settings = settings
        self.start_over(hosts, seed)

    def start_over(self, hosts: Iterable[str], seed: int) -> None:
        """With new hosts, the clock at 0, and nothing under way."""
        self.hosts = {name: Host() for name in hosts}
        self.partitions: list[frozenset[str]] = []
        self._rng, self._now = Random(seed), 0.0
        self._events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = count()
        self._alarms: dict[str, float] = {}
        self._inbox: list[Addressed] = []
        self._free_at: dict[tuple[str, str], float] = {}
        """When each host's link, up or down, will have sent all that is queued for it."""
        self._receipt_at = 0.0

    def now(self) -> float:
        return self._now

    def send(self, host: str, frame: Frame) -> None:
        self._publish(CONDUCTOR, host, frame)

    def receive(self, until: float) -> list[Addressed]:
        while not self._inbox:
            if not self._events or self._events[0][0] > until:
                self._now = max(self._now, until)
                break
            self._now, _, action, arguments = heappop(self._events)
            action(*arguments)
        frames, self._inbox = self._inbox, []
        return frames

    def keeps_up(self) -> bool:
        if self._now < self._receipt_at:
            return False
        self._receipt_at = max(self._free_at.get((CONDUCTOR, way), 0.0) for way in ("up", "down"))
        return True

    def later(self, delay_s: float, action: Callable[..., None], *arguments: Any) -> None:
        heappush(self._events, (self._now + delay_s, next(self._order), action, arguments))

    def _publish(self, sender: str, to: str, frame: Frame) -> None:
        settings, draw = self._settings, self._rng.random
        transfer_s = upload_s = 0.0
        if settings.bandwidth_kbit_s:
            size_bytes = _MQTT_HEADER_BYTES + len(str(Topic(_RUN, sender, to))) + len(encode(frame))
            transfer_s = size_bytes / (125 * settings.bandwidth_kbit_s)
            upload_s = self._queue_for(sender, "up", transfer_s)
        if settings.loss and draw() < settings.loss:
            return
        for _ in range(2 if settings.duplicate and draw() < settings.duplicate else 1):
            delay_ms = settings.delay_ms + settings.jitter_ms * draw()
            if settings.reorder and draw() < settings.reorder:
                delay_ms += _HELD_BACK * settings.delay_ms * draw()
            if transfer_s:
                self.later(upload_s + delay_ms / 1000, self._download, sender, to, frame, transfer_s)
            else:
                self.later(delay_ms / 1000, self._arrive, sender, to, frame)

    def _download(self, sender: str, to: str, frame: Frame, transfer_s: float) -> None:
        self.later(self._queue_for(to, "down", transfer_s), self._arrive, sender, to, frame)

    def _queue_for(self, host: str, way: str, transfer_s: float) -> float:
        """Returns how long from now the packet will have passed that link."""
        done_at = self._free_at[host, way] = max(self._now, self._free_at.get((host, way), 0.0)) + transfer_s
        return done_at - self._now

    def _arrive(self, sender: str, to: str, frame: Frame) -> None:
        if self.partitions and any((sender in side) != (to in side) for side in self.partitions):
            return
        if to == CONDUCTOR:
            self._inbox.append((sender, frame))
        elif to in self.hosts:
            self.hosts[to].receive(sender, frame, self._now)
            self._poll(to)

    def _ring(self, name: str) -> None:
        if self._alarms.get(name) == self._now:
            del self._alarms[name]
            if name in self.hosts:
                self._poll(name)

    def _poll(self, name: str) -> None:
        host = self.hosts[name]
        for to, frame in host.poll(self._now):
            self._publish(name, to, frame)
        if (deadline := host.deadline) < self._alarms.get(name, math.inf):
            self._alarms[name] = deadline
            heappush(self._events, (deadline, next(self._order), self._ring, (name,)))

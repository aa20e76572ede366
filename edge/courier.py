"""All channels of one life of a host. It does no I/O: frames and the time go in, and frames come out."""

import math
from collections import Counter
from collections.abc import Mapping
from itertools import count

from .channel import Batch, Channel
from .frames import Frame, Item, Signal

Addressed = tuple[str, Frame]


class Courier:
    def __init__(self, life: int, retry_s: float, overhead: Counter[str], born: int = 0) -> None:
        self.life, self._retry_s, self.overhead = life, retry_s, overhead
        self.lives: dict[str, int] = {}
        self._born = born
        self._births: dict[str, int] = {}
        self._channels: dict[str, Channel] = {}
        self._active: dict[str, Channel] = {}
        self._publishes = count(1)

    @property
    def deadline(self) -> float:
        return min([channel.deadline for channel in self._active.values()], default=math.inf)

    def meet(self, lives: Mapping[str, int]) -> None:
        """Talk to these lives from now on, in place of earlier lives of the same hosts."""
        for host, life in lives.items():
            if self.lives.get(host, life) != life:
                self.forget(host)
            self.lives[host] = life

    def forget(self, host: str) -> None:
        for table in (self.lives, self._births, self._channels, self._active):
            table.pop(host, None)

    def channel(self, host: str) -> Channel:
        """The channel to a known host. Asking for it makes the next `collect` look at it."""
        if host not in self._channels:
            self._channels[host] = Channel(self._retry_s)
        channel = self._active[host] = self._channels[host]
        return channel

    def is_current(self, host: str, frame: Frame) -> bool:
        return frame.to_life == self.life and frame.life == self.lives.get(host)

    def is_reborn(self, host: str, frame: Frame) -> bool:
        """Whether a frame of the current life comes from another process than the earlier ones did."""
        return self._births.setdefault(host, frame.born) != frame.born

    def accept(self, host: str, frame: Frame, now: float) -> list[Item]:
        if not self.is_current(host, frame) or self.is_reborn(host, frame):
            self.overhead["dropped_stale"] += 1
            return []
        channel = self.channel(host)
        channel.on_ack(frame.ack, now)
        items = channel.on_batch(frame.seq, frame.items, now) if frame.seq else []
        if items is None:
            self.overhead["dropped_repeat"] += 1
        return items or []

    def collect(self, now: float) -> list[Addressed]:
        frames = []
        for host, channel in list(self._active.items()):
            for seq, items, is_retry in channel.outgoing(now):
                if is_retry or not seq:
                    self.overhead["retries" if is_retry else "acks"] += 1
                frames.append(self.frame(host, seq, channel.received, items))
            if channel.deadline == math.inf:
                del self._active[host]
        return frames

    def frame(
        self, host: str, seq: int = 0, ack: int = 0, items: Batch = (), signal: Signal | None = None
    ) -> Addressed:
        publish = next(self._publishes)
        return host, Frame(
            life=self.life,
            to_life=self.lives[host],
            born=self._born,
            publish=publish,
            seq=seq,
            ack=ack,
            signal=signal,
            items=items,
        )

"""All channels of one life of a host."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

from .channel import Batch, Channel, Outgoing, Uplink
from .codec import MAX_FRAME_BYTES, Undecodable, decode_item
from .frames import CONDUCTOR, Frame, Invite, Item, Piece, Signal
from .pieces import Joiner

Addressed = tuple[str, Frame]


class Courier:
    """Turns items into frames and back. It does no I/O: frames and the time go in, and frames come out.

    No frame makes a packet over the invitation's limit. The channels take turns at one window of bytes, so
    the host's connection never holds more than a few seconds of frames. Call `collect` after posting or
    accepting anything, and by `deadline` at the latest.
    """

    def __init__(self, life: int, terms: Invite, overhead: Counter[str], born: int = 0) -> None:
        self.life, self.overhead, self._born = life, overhead, born
        self.uplink = Uplink(terms.retry_s, terms.max_packet_bytes)
        self.lives: dict[str, int] = {}
        self.advances = 0
        """Grows whenever any stream moves on, in either direction."""
        self._births: dict[str, int] = {}
        self._channels: dict[str, Channel] = {}
        self._active: dict[str, Channel] = {}
        self._joiners: dict[str, Joiner] = {}

    @property
    def deadline(self) -> float:
        deadline = math.inf
        for channel in self._active.values():
            if channel.retry_at < deadline:
                deadline = channel.retry_at
            if channel.ack_at < deadline:
                deadline = channel.ack_at
        return deadline

    def meet(self, lives: Mapping[str, int]) -> None:
        """Talk to these lives from now on, in place of earlier lives of the same hosts."""
        for host, life in lives.items():
            if self.lives.get(host, life) != life:
                self.forget(host)
            self.lives[host] = life

    def forget(self, host: str) -> None:
        for table in (self.lives, self._births, self._channels, self._active, self._joiners):
            table.pop(host, None)

    def channel(self, host: str) -> Channel:
        """The channel to a known host. Asking for it makes the next `collect` look at it."""
        if (channel := self._active.get(host)) is None:
            channel = self._active[host] = self.peek(host)
        return channel

    def peek(self, host: str) -> Channel:
        """The same, only to be read."""
        if host not in self._channels:
            self._channels[host] = Channel(self.uplink)
        return self._channels[host]

    def has_queue_for(self, host: str) -> bool:
        return host in self._active and bool(self._active[host].queue)

    def is_current(self, host: str, frame: Frame) -> bool:
        return frame.to_life == self.life and frame.life == self.lives.get(host)

    def is_reborn(self, host: str, frame: Frame) -> bool:
        """Whether a frame of the current life comes from another process than the earlier ones did."""
        return self._births.setdefault(host, frame.born) != frame.born

    def accept(self, host: str, frame: Frame, now: float) -> list[Item]:
        """The items that this frame makes due, with pieces joined."""
        if not self.is_current(host, frame) or self.is_reborn(host, frame):
            self.overhead["dropped_stale"] += 1
            return []
        channel = self.channel(host)
        self.advances += channel.on_ack(frame.ack, frame.seen, now)
        if frame.signal == "busy":
            channel.on_busy(now)
        if frame.seq or frame.signal == "probe":
            channel.on_request_for_ack(frame.publish, now)
        items = channel.on_batch(frame.seq, frame.items) if frame.seq else []
        if items is None:
            self.overhead["dropped_repeat"] += 1
        elif frame.again:
            self.uplink.losing = True  # Its first copy never came.
        if not items:
            return []
        self.advances += 1
        return list(self._joined(host, items)) if Piece in map(type, items) else items

    def collect(self, now: float) -> list[Addressed]:
        """The frames to publish now."""
        due, turns, idle, never = [], [], [], math.inf
        for host, channel in self._active.items():
            if channel.queue:
                turns.append(host)
            if channel.retry_at <= now or channel.ack_at <= now:
                due.append((host, channel))
            elif channel.retry_at == channel.ack_at == never and not channel.queue:
                idle.append(host)
        for host in idle:
            del self._active[host]
        frames = []
        for host, channel in due:
            for late in channel.overdue(now):
                frames.append(self._frame(host, channel, late))
        if turns:
            frames += self._new_frames(turns, now)
        for host, channel in due:
            if ack := channel.bare_ack(now):
                frames.append(self._frame(host, channel, ack))
        return frames

    def signal(self, host: str, signal: Signal, ack: int = 0, items: Batch = ()) -> Addressed:
        """A frame outside the stream. It changes no channel, so another thread may ask for one."""
        return host, Frame(
            life=self.life,
            to_life=self.lives[host],
            born=self._born,
            publish=next(self.uplink.publishes),
            ack=ack,
            signal=signal,
            items=items,
        )

    def _new_frames(self, turns: list[str], now: float) -> list[Addressed]:
        """One for each host in turn, for as long as the window has room."""
        active, window_bytes = self._active, self.uplink.pace.window_bytes
        frames, backlog_bytes = [], 0
        for channel in active.values():
            backlog_bytes += channel.backlog_bytes
        for host in turns:  # It grows: a host that has more to send gets another turn.
            if backlog_bytes >= window_bytes:
                break
            if active[host].may_send(window_bytes):
                # Going to the back of the table makes it the last in later calls too.
                channel = active[host] = active.pop(host)
                new, size_bytes = channel.next_frame(now, backlog_bytes)
                frames.append(self._frame(host, channel, new))
                backlog_bytes += size_bytes
                if channel.queue:
                    turns.append(host)
        return frames

    def _frame(self, host: str, channel: Channel, outgoing: Outgoing) -> Addressed:
        publish, seq, items, overhead = outgoing
        if overhead:
            self.overhead[overhead] += 1
        return host, Frame(
            life=self.life,
            to_life=self.lives[host],
            born=self._born,
            publish=publish,
            seq=seq,
            ack=channel.received,
            seen=channel.take_seen(),
            again=overhead == "retries",
            signal="probe" if overhead == "probes" else None,
            items=items,
        )

    def _joined(self, host: str, items: list[Item]) -> Iterator[Item]:
        for item in items:
            if not isinstance(item, Piece):
                yield item
                continue
            if host not in self._joiners:
                # A setup is as large as the scenario and the model make it.
                self._joiners[host] = Joiner(math.inf if host == CONDUCTOR else MAX_FRAME_BYTES)
            try:
                if text := self._joiners[host].add(item):
                    yield decode_item(text)
            except Undecodable as cause:
                self.overhead[f"dropped_{cause}"] += 1

"""Decides when a silent host is asked for a sign of life, and when it is given up."""

from collections.abc import Callable, Iterable
from typing import Literal

from ...configs.limits import MAX_PACKET_BYTES
from ...edge.delivery.channel import Channel, wait_between_tries_s
from ...edge.delivery.pace import SLOWEST_BYTES_PER_S

_MIN_TRIES = 4
"""However slow the network, a host gets the time for this many tries before it is given up."""
_STALL_TRIES = 24
"""So many tries in a row between two hosts do not fail by bad luck."""
_MIN_STALL_S = 2 * MAX_PACKET_BYTES / SLOWEST_BYTES_PER_S
"""The largest packet, up one slow link and down another."""


class Liveness:
    """A failure detector whose clock moves only by `tick`.

    The conductor ticks only while it runs and its own link keeps up. So neither a broker's outage, nor a
    backlog of its own, nor a suspended laptop is ever taken for the hosts' silence.
    """

    def __init__(self, lost_after_s: float) -> None:
        self._lost_after_s = lost_after_s
        self._now_s = self._progress_at_s = 0.0
        self._heard_at_s: dict[str, float] = {}
        self._asked_at_s: dict[str, list[float]] = {}

    def start(self, hosts: Iterable[str]) -> None:
        self._now_s = self._progress_at_s = 0.0
        self._heard_at_s, self._asked_at_s = dict.fromkeys(hosts, 0.0), {}

    def tick(self, seconds: float) -> None:
        self._now_s += seconds

    def on_heard(self, host: str) -> None:
        self._heard_at_s[host] = self._now_s
        self._asked_at_s.pop(host, None)

    def on_progress(self) -> None:
        self._progress_at_s = self._now_s

    def is_stalled(self, timeout_s: Callable[[], float]) -> bool:
        """Whether hosts have answered for long without anything moving on."""
        stalled_s = self._now_s - self._progress_at_s
        if stalled_s <= max(_MIN_STALL_S, 4 * self._lost_after_s):
            return False
        return stalled_s > _STALL_TRIES * wait_between_tries_s(timeout_s())

    def verdict(self, host: str, channel: Channel, limit_s: float | None) -> Literal["wait", "ask", "lost"]:
        """`limit_s` stands in for the usual time after which a host is lost."""
        timeout_s = channel.timeout_s
        # A host cannot answer while a large frame is still trickling in.
        transfer_s = channel.oldest_bytes / SLOWEST_BYTES_PER_S
        patience_s = max(limit_s or self._lost_after_s, _MIN_TRIES * timeout_s, transfer_s)
        heard_at_s, asked_at_s = self._heard_at_s[host], self._asked_at_s.setdefault(host, [])
        quiet_s = self._now_s - (asked_at_s[-1] if asked_at_s else heard_at_s)
        # Patience shrinks when the link speeds up. Even then a host must have had its chances to answer.
        had_its_tries = len(asked_at_s) >= _MIN_TRIES or (
            len(asked_at_s) == _MIN_TRIES - 1 and quiet_s >= timeout_s
        )
        if had_its_tries and self._now_s - heard_at_s >= patience_s:
            return "lost"
        # Once a heartbeat is overdue it asks often, so that a few lost frames cannot pass for a dead host.
        if quiet_s < min(timeout_s if asked_at_s else 4 * timeout_s, patience_s / _MIN_TRIES):
            return "wait"
        asked_at_s.append(self._now_s)
        return "ask"

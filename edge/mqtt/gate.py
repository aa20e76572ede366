"""Keeps one sender from drowning out the others. MQTT brokers such as Mosquitto limit nobody's rate."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence

SHUT_OUT_S = 30.0
_BURST_S = 2.0
_KNOWN_SENDERS = 10_000
NO_SUBSCRIPTION = "fusion/nobody"
"""MQTT has no empty subscription."""


class Bucket:
    """A token bucket. It starts full."""

    def __init__(self, per_s: float, burst: float) -> None:
        self._per_s, self._burst = per_s, burst
        self._tokens, self._at = burst, -math.inf

    def take(self, now: float, tokens: float = 1.0) -> bool:
        self._tokens, self._at = min(self._burst, self._tokens + (now - self._at) * self._per_s), now
        if self._tokens < tokens:
            return False
        self._tokens -= tokens
        return True


class Gate:
    """Shuts out for a while whoever publishes too much. The sender is a topic's last level but one.

    Dropping a flood on arrival is not enough, since the others' publishes would queue behind it at the
    broker. So meanwhile the link subscribes to each other sender by name: to those that it has heard, and
    to those that are `expected`. Where anybody may turn up, that is None, and a flood is only dropped.
    Only the thread that reads for the link may call it.
    """

    def __init__(
        self,
        publishes_per_s: float,
        bytes_per_s: float,
        trusted: Callable[[str], bool],
        expected: Callable[[], Collection[str]] | None,
    ) -> None:
        self._per_s, self._bytes_each = publishes_per_s, bytes_per_s / publishes_per_s
        self._trusted, self._expected = trusted, expected
        self._buckets: dict[str, Bucket] = {}
        self._back_at: dict[str, float] = {}
        self.shut_out: Counter[str] = Counter()
        """How many times each sender has been."""

    def admits(self, topic: str, size_bytes: int, now: float) -> bool:
        sender = topic.rpartition("/")[0].rpartition("/")[2]
        if (bucket := self._buckets.get(sender)) is None:
            if len(self._buckets) >= _KNOWN_SENDERS:
                del self._buckets[next(iter(self._buckets))]
            bucket = self._buckets[sender] = Bucket(self._per_s, self._per_s * _BURST_S)
        if sender in self._back_at:
            return False
        if bucket.take(now, max(1.0, size_bytes / self._bytes_each)) or self._trusted(sender):
            return True
        self._back_at[sender] = now + SHUT_OUT_S
        self.shut_out[sender] += 1
        return False

    def narrowed(self, filters: Sequence[str], now: float) -> Sequence[str]:
        """What to subscribe to now, in place of these."""
        if self._back_at:
            self._back_at = {sender: at for sender, at in self._back_at.items() if at > now}
        if not self._back_at or self._expected is None:
            return filters
        senders = sorted({*self._buckets, *self._expected()} - self._back_at.keys())
        narrow = []
        for *start, sender, to in (own.split("/") for own in filters):
            narrow += ["/".join([*start, own, to]) for own in (senders if sender == "+" else [sender])]
        return narrow or [NO_SUBSCRIPTION]


def frame_gate(trusted: Callable[[str], bool], expected: Callable[[], Collection[str]]) -> Gate:
    """For frames. It allows several times what a host can send to one other."""
    return Gate(5000, 50e6, trusted, expected)

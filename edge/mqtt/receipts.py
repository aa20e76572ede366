"""What a broker is known to have taken. MQTT 3.1.1 says neither that, nor why a broker hangs up."""

from collections import deque
from typing import NamedTuple

from ...configs.limits import MAX_PACKET_BYTES, MIN_PACKET_BYTES
from ..delivery.pace import FRAME_BYTES, SLOWEST_BYTES_PER_S

_CUT_OFFS = 3


class _Asked(NamedTuple):
    at: float
    written_bytes: int
    largest_bytes: int


class Receipts:
    """A receipt is the broker's answer to a request that changes nothing.

    A broker reads a connection in order, so a receipt proves that it took all that was published before the
    request, and that all it had queued for this client has come. That tells a slow link from a dead one, and
    shows which size of packet gets the client cut off.
    """

    def __init__(self) -> None:
        self.asked = self.answered = 0
        self.asked_at = 0.0
        self._waiting: deque[_Asked] = deque()
        self._written_bytes = self._taken_bytes = 0
        self._largest_written = self._largest_taken = 0
        self._cut_off_at: list[int] = []
        self.refused_bytes: int | None = None
        """A size at which the broker has cut this client off again and again."""

    def on_publish(self, size_bytes: int) -> bool:
        """Returns whether to ask for a receipt: no packet this large is known to pass."""
        self._written_bytes += size_bytes
        if size_bytes <= self._largest_written:
            return False
        self._largest_written = size_bytes
        return size_bytes > MIN_PACKET_BYTES

    def on_ask(self, now: float) -> None:
        self.asked, self.asked_at = self.asked + 1, now
        self._waiting.append(_Asked(now, self._written_bytes, self._largest_written))

    def on_answer(self) -> None:
        if self._waiting:
            self.answered += 1
            _, self._taken_bytes, self._largest_taken = self._waiting.popleft()
            self._note_cut_offs([size for size in self._cut_off_at if size > self._largest_taken])

    def on_disconnect(self, hung_up: bool) -> None:
        if hung_up and self._largest_written > max(self._largest_taken, MIN_PACKET_BYTES):
            self._note_cut_offs([*self._cut_off_at, self._largest_written])
        self._waiting.clear()
        self.answered = self.asked
        self._taken_bytes, self._largest_written = self._written_bytes, self._largest_taken

    def overdue_s(self, now: float, heard_at: float) -> float:
        """How long the broker has been silent beyond the time that the slowest link would explain."""
        if not self._waiting:
            return 0.0
        oldest = self._waiting[0]
        # Once a whole packet and a window have passed, some acknowledgement is bound to come back.
        ahead_bytes = min(oldest.written_bytes - self._taken_bytes, MAX_PACKET_BYTES + FRAME_BYTES)
        return now - max(oldest.at, heard_at) - ahead_bytes / SLOWEST_BYTES_PER_S

    @property
    def likely_limit(self) -> str | None:
        if self.refused_bytes is None:
            return None
        safe_bytes = max(self._largest_taken, MIN_PACKET_BYTES)
        return (
            f"it closed the connection {_CUT_OFFS} times on packets of {self.refused_bytes:,} bytes or more, "
            f"and took those of up to {self._largest_taken:,}. Its limit on the size of a packet "
            "(max_packet_size in Mosquitto) probably lies between the two. Raise that, "
            f"or give the run a smaller one: --set network.max_packet_bytes={safe_bytes}"
        )

    def forget_cut_offs(self) -> None:
        self._note_cut_offs([])

    def _note_cut_offs(self, sizes_bytes: list[int]) -> None:
        self._cut_off_at = sizes_bytes
        self.refused_bytes = min(sizes_bytes) if len(sizes_bytes) >= _CUT_OFFS else None

"""How fast a path is, as its acknowledgements show."""

import math

SLOWEST_BYTES_PER_S = 2000
"""16 kbit/s. A link counts as this fast until it is measured, and nobody is given up for being this slow."""
FRAME_BYTES = 16_000
"""What one frame gathers. On the slowest link it holds up whatever is behind it for 8 s."""

_QUEUE_S = 2.0
_BUSY_S = 0.04
_RESOLUTION_S = 1e-4


class Pace:
    """Estimates the round trip as TCP does (RFC 6298), and the bandwidth from the backlog that it cleared.

    Call `measure` only with the time from a publish to the acknowledgement of that very publish.
    """

    __slots__ = ("_horizon_s", "_least_s", "_mean_s", "_spread_s", "bytes_per_s", "measured", "window_bytes")

    def __init__(self) -> None:
        self.measured = False
        self.bytes_per_s: float = SLOWEST_BYTES_PER_S
        self._mean_s = self._spread_s = 0.0
        self._least_s, self._horizon_s = math.inf, _QUEUE_S
        self.window_bytes: float = FRAME_BYTES
        """What may be under way at once: enough to fill the path, and so little that queues stay short."""

    def measure(self, round_trip_s: float, backlog_bytes: int) -> None:
        """`backlog_bytes` were unacknowledged when the frame was sent, itself included."""
        if self.measured:
            self._spread_s += (abs(round_trip_s - self._mean_s) - self._spread_s) / 4
            self._mean_s += (round_trip_s - self._mean_s) / 8
        else:
            self.measured, self._mean_s, self._spread_s = True, round_trip_s, round_trip_s / 2
        if is_quickest := round_trip_s < self._least_s:
            self._least_s, self._horizon_s = round_trip_s, max(_QUEUE_S, 2 * round_trip_s)
        rate = backlog_bytes / (round_trip_s if round_trip_s > _RESOLUTION_S else _RESOLUTION_S)
        # A quick answer shows only that the path is at least this fast. A slow one shows its limit.
        if shows_rate := rate > self.bytes_per_s or round_trip_s > self._horizon_s:
            self.bytes_per_s = max(rate, SLOWEST_BYTES_PER_S)
        if is_quickest or shows_rate:
            self.window_bytes = max(FRAME_BYTES, self.bytes_per_s * self._horizon_s)

    def expected_s(self, backlog_bytes: int) -> float:
        """The time after which an acknowledgement is overdue."""
        return self._mean_s + 4 * self._spread_s + backlog_bytes / self.bytes_per_s

    @property
    def round_trip_s(self) -> float:
        """The usual one, or 0. Busy hosts lengthen it, but however slow a peer is, only by a little."""
        return min(self._mean_s, self._least_s + _BUSY_S)

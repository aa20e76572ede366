"""The timers of a host's actors."""

import math
from heapq import heappop, heappush

Key = tuple[str, str]
"""An actor, and its name for the timer."""


class Timers:
    """They run out in the order of their times, and those with the same time in the order of their keys."""

    def __init__(self) -> None:
        self._due_at: dict[Key, float] = {}
        self._queue: list[tuple[float, Key]] = []

    def __bool__(self) -> bool:
        return bool(self._due_at)

    @property
    def deadline(self) -> float:
        # Entries of timers that were cancelled or set again are dropped as they come to the front.
        while self._queue and self._due_at.get(self._queue[0][1]) != self._queue[0][0]:
            heappop(self._queue)
        return self._queue[0][0] if self._queue else math.inf

    def set(self, key: Key, due_at: float) -> None:
        self._due_at[key] = due_at
        heappush(self._queue, (due_at, key))

    def cancel(self, key: Key) -> bool:
        """Returns whether it was running."""
        return self._due_at.pop(key, None) is not None

    def pop(self) -> Key:
        """The one that runs out at `deadline`, which must be finite."""
        assert self.deadline < math.inf
        _, key = heappop(self._queue)
        del self._due_at[key]
        return key

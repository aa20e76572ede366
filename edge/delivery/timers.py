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
        self.deadline = math.inf
        """When the first runs out."""

    def __bool__(self) -> bool:
        return bool(self._due_at)

    def set(self, key: Key, due_at: float) -> None:
        self._due_at[key] = due_at
        heappush(self._queue, (due_at, key))
        self._find_deadline()

    def cancel(self, key: Key) -> bool:
        """Returns whether it was running."""
        if self._due_at.pop(key, None) is None:
            return False
        self._find_deadline()
        return True

    def pop(self) -> Key:
        """The one that runs out at `deadline`, which must be finite."""
        _, key = self._queue[0]
        self.cancel(key)
        return key

    def _find_deadline(self) -> None:
        # Entries of timers that were cancelled or set again are dropped as they come to the front.
        queue = self._queue
        while queue and self._due_at.get(queue[0][1]) != queue[0][0]:
            heappop(queue)
        self.deadline = queue[0][0] if queue else math.inf

"""What the conductor publishes for watchers that have only the broker.

It is sent whether or not anybody listens, and watchers never publish, so they cannot change a run.
"""

import math
import time
from collections import Counter
from collections.abc import Callable

from ...actors.record import Record
from ...edge.codec import Topic
from ...edge.frames import CONDUCTOR
from ..store.store import Store
from .overview import Overview
from .round_view import RoundView, read_round
from .survey import Survey

WATCHERS = "_watch"
_EVERY_S = 1.0


class Bulletin(Record):
    """Conductor to watchers: the run's totals, and after each round its picture."""

    overview: Overview
    view: RoundView | None = None


class Feed:
    def __init__(self, store: Store, publish: Callable[[str, bytes], None], overhead: Counter[str]) -> None:
        """`overhead` is the conductor's, which adds it to the run's traffic."""
        self._store, self._publish, self._overhead = store, publish, overhead
        self._topic = str(Topic(store.get("run_id"), CONDUCTOR, WATCHERS))
        self._survey, self._sent_at = Survey(), -math.inf
        # The last bulletin states the final count of publishes, so it is counted from the start.
        self.count()

    @property
    def due(self) -> bool:
        return time.monotonic() - self._sent_at >= _EVERY_S

    def count(self) -> None:
        """Count one bulletin, before it is written: it tells of itself too."""
        self._overhead.update(publishes=1, feed=1)

    def start_over(self) -> None:
        """Read the store anew, after a rollback."""
        self._survey = Survey()

    def send(self, alive: bool = True, finished_round: int | None = None) -> None:
        view = read_round(self._store.db, finished_round) if finished_round else None
        bulletin = Bulletin(overview=self._survey.read(self._store, alive), view=view)
        self._publish(self._topic, bulletin.model_dump_json().encode())
        self._sent_at = time.monotonic()

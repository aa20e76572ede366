"""What the conductor publishes for watchers that have only the broker.

It is sent whether or not anybody listens, and watchers never publish, so they cannot change a run.
"""

import math
import time
from collections import Counter
from collections.abc import Callable

from ...actors.record import Record
from ...edge.delivery.codec import ENVELOPE_BYTES, Topic, encode
from ...edge.delivery.frames import CONDUCTOR
from ...edge.delivery.pieces import cut
from ..rounds.events import Committing, Ended, Ending, Event
from ..store.store import Store
from .overview import Overview, thin
from .overview_reader import OverviewReader
from .round_view import RoundView, read_round

WATCHERS = "_watch"
WATCHERS_IN_PIECES = "_watch_pieces"
_EVERY_S = 1.0
_SHARE_OF_LINK = 0.05
_MILESTONES = 100
"""Few enough for the totals of a long run to fit one packet."""
_BALANCES, _SIGHTINGS = 288, 5000
"""A day in timeslots of five minutes, and about 100 kB of users in a round's picture."""

Publishes = list[tuple[str, bytes]]


class Bulletin(Record):
    """Conductor to watchers: the run's totals, and after each round its picture."""

    overview: Overview
    view: RoundView | None = None


class Feed:
    """Observes a run, and publishes its bulletins. They count among its publishes, the last one too."""

    def __init__(
        self, store: Store, publish: Callable[[str, bytes], None], overhead: Counter[str], packet_bytes: int
    ) -> None:
        """`overhead` is the conductor's, which adds it to the run's traffic."""
        self._store, self._publish, self._overhead = store, publish, overhead
        self._run, self._room_bytes = store.get("run_id"), packet_bytes - ENVELOPE_BYTES
        self._reader, self._sent_at, self._sent_bytes = OverviewReader(most_messages=0), -math.inf, 0
        self._told: tuple[int, str, list[str]] | None = None
        self._last: Publishes = []

    def __call__(self, event: Event) -> None:
        match event:
            case Committing(status, link_bytes_per_s):
                # A bulletin precedes each stage, which tells a watcher the round of the messages that follow.
                news = status.round, status.stage, status.down
                if news != self._told or self._is_due(link_bytes_per_s):
                    self._told = news
                    self._send(self._compose(finished_round=None if status.stage else status.round))
            case Ending():
                self._last = self._compose(alive=False)
            case Ended(broke_off=False):
                self._send(self._last)
            case Ended():
                self._reader = OverviewReader(most_messages=0)  # It has read rows that were rolled back.
                self._send(self._compose(alive=False))

    def _is_due(self, link_bytes_per_s: float) -> bool:
        """On a slow link, bulletins come so rarely that they do not hold the run up."""
        pause_s = max(_EVERY_S, self._sent_bytes / (_SHARE_OF_LINK * link_bytes_per_s))
        return time.monotonic() - self._sent_at >= pause_s

    def _compose(self, alive: bool = True, finished_round: int | None = None) -> Publishes:
        """A bulletin's publishes. They are counted now, and its totals include them."""
        view = read_round(self._store.db, finished_round) if finished_round else None
        if view and view.timed:
            view = view.model_copy(update={"timed": view.timed.thinned(_SIGHTINGS)})
        overview = self._overview(alive)
        count, publishes = 0, [("", b"")]
        while count < len(publishes):
            count = len(publishes)
            changes = {
                "publishes": overview.publishes + count,
                "overhead": overview.overhead | {"feed": overview.overhead.get("feed", 0) + count},
            }
            publishes = self._packets(Bulletin(overview=overview.model_copy(update=changes), view=view))
        self._overhead.update(publishes=len(publishes), feed=len(publishes))
        return publishes

    def _overview(self, alive: bool) -> Overview:
        overview = self._reader.read(self._store, alive)
        day = overview.day and overview.day.model_copy(
            update={"balances": thin(overview.day.balances, _BALANCES)}
        )
        return overview.model_copy(update={"history": thin(overview.history, _MILESTONES), "day": day})

    def _send(self, publishes: Publishes) -> None:
        for topic, payload in publishes:
            self._publish(topic, payload)
        self._sent_at, self._sent_bytes = time.monotonic(), sum(len(payload) for _, payload in publishes)

    def _packets(self, bulletin: Bulletin) -> Publishes:
        payload = encode(bulletin)
        if len(payload) <= self._room_bytes:
            return [(str(Topic(self._run, CONDUCTOR, WATCHERS)), payload)]
        topic = str(Topic(self._run, CONDUCTOR, WATCHERS_IN_PIECES))
        return [(topic, encode(piece)) for piece in cut(payload, self._room_bytes)]


class TotalsFeed(Feed):
    """Of a run in regions. Its root reads no message and no picture, and counts no publish of its own."""

    def _compose(self, alive: bool = True, finished_round: int | None = None) -> Publishes:
        return self._packets(Bulletin(overview=self._overview(alive)))

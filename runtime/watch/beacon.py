"""The run's side of watching: at each commit it notes what only the conductor knows."""

import sqlite3
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from ..store.store import Store
from .feed import Feed


class Status(NamedTuple):
    round: int
    stage: str
    """Empty between rounds."""
    down: list[str]
    traffic: Mapping[str, int]
    """What the table `traffic` does not hold yet."""


class Beacon:
    def __init__(self, store: Store, feed: Feed | None) -> None:
        self._store, self._feed = store, feed
        self._told: tuple[int, str, list[str]] | None = None

    def note(self, status_now: Callable[[], Status], link_bytes_per_s: float) -> None:
        status, feed = status_now(), self._feed
        self._store.put("status", status._asdict())
        # A bulletin precedes each stage, which tells a watcher the round of the messages that follow.
        news = status.round, status.stage, status.down
        if feed and (news != self._told or feed.is_due(link_bytes_per_s)):
            self._told = news
            feed.send(feed.compose(finished_round=None if status.stage else status.round))
            self._store.put("status", status_now()._asdict())

    def close(self, status_now: Callable[[], Status], note_traffic: Callable[[], None]) -> None:
        """The last bulletin counts among the run's publishes, and goes out once all is on record."""
        self._store.put("status", status_now()._asdict())
        last = self._feed.compose(alive=False) if self._feed else []
        note_traffic()
        self._store.commit()
        if self._feed:
            self._feed.send(last)

    def break_off(self) -> None:
        """Tell watchers that the run has ended early, unless it was the store that failed."""
        with suppress(sqlite3.Error):
            self._store.db.rollback()
            if self._feed:
                self._feed.start_over()
                self._feed.send(self._feed.compose(alive=False))

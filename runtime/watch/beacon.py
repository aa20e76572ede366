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

    def note(self, status_now: Callable[[], Status]) -> None:
        status = status_now()
        # A bulletin precedes each stage, which tells a watcher the round of the messages that follow.
        news = status.round, status.stage, status.down
        feed = self._feed if self._feed and (news != self._told or self._feed.due) else None
        if feed:
            feed.count()
            status, self._told = status_now(), news
        self._store.put("status", status._asdict())
        if feed:
            feed.send(finished_round=None if status.stage else status.round)

    def close(self, status: Status) -> None:
        self._store.put("status", status._asdict())
        self._store.commit()
        if self._feed:
            self._feed.send(alive=False)

    def break_off(self) -> None:
        """Tell watchers that the run has ended early, unless it was the store that failed."""
        with suppress(sqlite3.Error):
            self._store.db.rollback()
            if self._feed:
                self._feed.start_over()
                self._feed.send(alive=False)

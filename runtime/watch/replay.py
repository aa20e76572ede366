"""Shows a recorded run again, at the pace at which its steps were played."""

import sqlite3
from bisect import bisect_right
from collections import defaultdict, deque
from itertools import accumulate
from pathlib import Path
from time import monotonic

from ...configs.errors import InputError
from .folder_source import FolderSource
from .overview_reader import Moment
from .regions import each_region, is_going


class Replay(FolderSource):
    """A folder that shows only what its run had recorded by a moment, which moves on with the clock."""

    def __init__(self, folder: Path, speed: float) -> None:
        super().__init__(folder)
        with self.reading() as store:
            if store is None or is_going(folder):
                raise InputError(f"the run in {folder} is still going. Leave out --replay to watch it.")
            if store.get("service"):
                raise InputError(f"{folder} is a service's folder, and only a run can be replayed.")
            query = "SELECT round, stage, end_s - start_s FROM steps ORDER BY rowid"
            self._steps = store.db.execute(query).fetchall()
            rounds = [number for number, *_ in self._steps]
            self._ids_before = {number: _ids_before(own.db, rounds) for number, own in each_region(store)}
        self._starts_s = list(accumulate((took_s for *_, took_s in self._steps), initial=0.0))
        self._speed, self._began = speed, monotonic()

    def _moment(self) -> Moment | None:
        at_s = (monotonic() - self._began) * self._speed
        index = bisect_right(self._starts_s, at_s) - 1
        if index == len(self._steps):
            return None
        number, stage, took_s = self._steps[index]
        share = (at_s - self._starts_s[index]) / took_s
        last_ids = {
            region: ids[index] + int(share * (ids[index + 1] - ids[index]))
            for region, ids in self._ids_before.items()
        }
        return Moment(number, stage, last_ids)


def _ids_before(db: sqlite3.Connection, rounds: list[int]) -> list[int]:
    """The last id before each step of the run, whose rounds are given. A lost region took fewer steps."""
    messages: dict[int, deque[int]] = defaultdict(deque)
    for number, count in db.execute("SELECT round, messages FROM steps ORDER BY rowid"):
        messages[number].append(count)
    return list(accumulate((messages[own].popleft() if messages[own] else 0 for own in rounds), initial=0))

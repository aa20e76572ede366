"""Reads each message of a run once, as it is recorded, in one store or in those of several regions."""

from collections import defaultdict
from collections.abc import Mapping
from operator import itemgetter

from ..store.store import Store
from .regions import each_region, region_numbers
from .selection import MessageRow, Selection
from .source import BATCH

_IN_BATCH = "FROM messages WHERE id > ? AND id <= ?"


class _Cursor:
    """How far one store has been read."""

    def __init__(self) -> None:
        self.id = self._round = 0
        self._run_id: str | None = None

    def batch_end(self, store: Store, open_round: int, last_id: int | None) -> int:
        """The id up to which the next batch goes."""
        db = store.db
        if self._run_id not in (None, store.get("run_id")):
            # The run was resumed or the region was lost, and the unfinished round gets the same ids again.
            query = "SELECT coalesce(max(id), 0) FROM messages WHERE round < ?"
            self.id = min(self.id, db.execute(query, (self._round,)).fetchone()[0])
        self._run_id, self._round = store.get("run_id"), open_round
        if last_id is None:
            (last_id,) = db.execute("SELECT coalesce(max(id), 0) FROM messages").fetchone()
        self.id = max(self.id, db.execute("SELECT coalesce(min(id), 1) FROM messages").fetchone()[0] - 1)
        return min(last_id, self.id + BATCH)


class Follower:
    def __init__(self) -> None:
        self._cursors: dict[int, _Cursor] = defaultdict(_Cursor)

    def news(
        self, store: Store, selection: Selection, last_ids: Mapping[int, int] | None
    ) -> list[MessageRow] | None:
        """Those selected from the next batch of each region, or None if there are no more."""
        open_round, several = store.finished_rounds() + 1, len(region_numbers(store)) > 1
        ends: dict[int, int] = {}
        reaches: list[tuple[int, float]] = []
        for number, own in each_region(store):
            cursor = self._cursors[number]
            end = cursor.batch_end(own, open_round, last_ids[number] if last_ids else None)
            if end > cursor.id:
                ends[number] = end
            if several and end == cursor.id + BATCH:
                query = f"SELECT round, at_s {_IN_BATCH} ORDER BY 1 DESC, 2 DESC LIMIT 1"
                reaches += map(tuple, own.db.execute(query, (cursor.id, end)))
        rows: list[MessageRow] = []
        for number, own in each_region(store, ends):
            cursor, end = self._cursors[number], ends[number]
            if reaches:
                # No region gets ahead of one that has more to come.
                query = f"SELECT coalesce(min(id) - 1, ?) {_IN_BATCH} AND (round, at_s) > (?, ?)"
                (end,) = own.db.execute(query, (end, cursor.id, end, *min(reaches))).fetchone()
            found, cursor.id = selection.between(own.db, cursor.id, end), end
            rows += [row | {"region": number} for row in found] if several else found
        if several:
            rows.sort(key=itemgetter("round", "at_s"))
        return rows if ends else None

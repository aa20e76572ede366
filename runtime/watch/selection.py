"""Picks single messages from a store, or from those of a run's regions."""

import sqlite3
from dataclasses import asdict, dataclass
from operator import itemgetter
from typing import Any

from ..store.regions import regions_in
from ..store.store import Store
from .regions import each_region

COLUMNS = (
    *("id", "round", "at_s", "stage", "kind", "role", "sender", "receiver", "user"),
    *("bytes", "delay_s", "energy_j", "measured_s", "body", "doi_measured_s", "ecoi_measured_j", "timeslot"),
)
MessageRow = dict[str, Any]
_AS_SENT = "ORDER BY round, at_s, id"
_CONDITIONS = {
    "round": "round = :round",
    "actor": ":actor IN (sender, receiver)",
    "kind": "kind = :kind",
    "stage": "stage = :stage",
    "user": "user = :user",
    "timeslot": "coalesce(timeslot, 0) = :timeslot",
}


@dataclass(frozen=True)
class Selection:
    """A message is selected if it meets every condition that is given."""

    round: int | None = None
    actor: str | None = None
    kind: str | None = None
    stage: str | None = None
    user: int | None = None
    timeslot: int | None = None
    """0 is the time before a round's first."""
    regions: tuple[int, ...] | None = None
    """Those whose stores are searched."""

    def between(self, db: sqlite3.Connection, after_id: int, last_id: int) -> list[MessageRow]:
        """In the order of recording."""
        tail = "AND id > :after AND id <= :last ORDER BY id"
        return self._rows(db, tail, after=after_id, last=last_id)

    def page(self, db: sqlite3.Connection, offset: int, size: int) -> tuple[int, list[MessageRow]]:
        """How many there are, and some of them in the order of sending."""
        return self._count(db), self._rows(db, f"{_AS_SENT} LIMIT :size OFFSET :at", size=size, at=offset)

    def page_of_run(self, store: Store, offset: int, size: int) -> tuple[int, list[MessageRow]]:
        """Likewise. In a run in regions, each has its `region`."""
        if not (regions := regions_in(store.db)):
            return self.page(store.db, offset, size)
        count, keys = 0, list[tuple[int, float, int, int]]()
        query = f"SELECT round, at_s, :region, id FROM messages WHERE {self._where()} {_AS_SENT} LIMIT :size"
        for number, own in each_region(store, [n for n in regions if n in (self.regions or regions)]):
            count += self._count(own.db)
            keys += map(
                tuple, own.db.execute(query, asdict(self) | {"region": number, "size": offset + size})
            )
        keys = sorted(keys)[offset : offset + size]
        rows = [
            row | {"region": number}
            for number, own in each_region(store, {region for *_, region, _ in keys})
            for *_, region, message in keys
            if region == number
            for row in self.between(own.db, message - 1, message)
        ]
        return count, sorted(rows, key=itemgetter("round", "at_s", "region", "id"))

    def _count(self, db: sqlite3.Connection) -> int:
        return int(
            db.execute(f"SELECT count(*) FROM messages WHERE {self._where()}", asdict(self)).fetchone()[0]
        )

    def _where(self) -> str:
        given = [condition for name, condition in _CONDITIONS.items() if getattr(self, name) is not None]
        return " AND ".join(given) or "1"

    def _rows(self, db: sqlite3.Connection, tail: str, **values: int) -> list[MessageRow]:
        query = f"SELECT {', '.join(COLUMNS)} FROM messages WHERE {self._where()} {tail}"
        return [dict(zip(COLUMNS, row, strict=True)) for row in db.execute(query, asdict(self) | values)]

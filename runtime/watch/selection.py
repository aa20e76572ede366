"""Picks single messages from a store."""

import sqlite3
from dataclasses import asdict, dataclass
from typing import Any

COLUMNS = (
    *("id", "round", "at_s", "stage", "kind", "role", "sender", "receiver", "user"),
    *("bytes", "delay_s", "energy_j", "measured_s", "body", "doi_measured_s", "ecoi_measured_j", "timeslot"),
)
MessageRow = dict[str, Any]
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

    def between(self, db: sqlite3.Connection, after_id: int, last_id: int) -> list[MessageRow]:
        """In the order of recording."""
        tail = "AND id > :after AND id <= :last ORDER BY id"
        return self._rows(db, tail, after=after_id, last=last_id)

    def page(self, db: sqlite3.Connection, offset: int, size: int) -> tuple[int, list[MessageRow]]:
        """How many there are, and some of them in the order of sending."""
        (count,) = db.execute(f"SELECT count(*) FROM messages WHERE {self._where()}", asdict(self)).fetchone()
        return count, self._rows(db, "ORDER BY round, at_s, id LIMIT :size OFFSET :at", size=size, at=offset)

    def _where(self) -> str:
        given = [condition for name, condition in _CONDITIONS.items() if getattr(self, name) is not None]
        return " AND ".join(given) or "1"

    def _rows(self, db: sqlite3.Connection, tail: str, **values: int) -> list[MessageRow]:
        query = f"SELECT {', '.join(COLUMNS)} FROM messages WHERE {self._where()} {tail}"
        return [dict(zip(COLUMNS, row, strict=True)) for row in db.execute(query, asdict(self) | values)]

"""Running totals of a store's messages. A message is read at most twice, however often a watcher asks."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from heapq import nlargest
from typing import Any, get_args

from ...actors.messages.base import Role
from ..store.summary import STAGES
from .overview import ActorCounts, Counts, KindCounts

_AS_SENT = "count(*), sum(bytes), count(delay_s), total(delay_s), total(energy_j)"
_MEASURED = "total(doi_measured_s), total(ecoi_measured_j)"
_BATCH = 15_000
"""Grouping sorts its rows in memory, so a long run is read in parts."""


class Sums:
    """The fields of `Counts`, in their order."""

    def __init__(self, parts: Iterable["Sums"] = ()) -> None:
        self.values: list[Any] = [0, 0, 0, 0.0, 0.0, 0.0, 0.0]
        for part in parts:
            self.add(part.values)

    def add(self, values: Sequence[float]) -> None:
        self.values = [old + new for old, new in zip(self.values, values, strict=True)]

    def fields(self) -> dict[str, Any]:
        return dict(zip(Counts.model_fields, self.values, strict=True))

    def counts(self) -> Counts:
        return Counts(**self.fields())


class MessageTotals:
    """Sums by round, kind and actor. `catch_up` adds what is new, and `save` lets them outlive their rows."""

    def __init__(self, saved: Mapping[str, Any] | None = None) -> None:
        self._sent_id = self._measured_id = 0
        self.by_round: dict[int, dict[str, Sums]] = defaultdict(lambda: {stage: Sums() for stage in STAGES})
        self._by_kind: dict[tuple[str, str, str], Sums] = defaultdict(Sums)
        self._by_actor: dict[str, Sums] = defaultdict(Sums)
        if saved:
            self._sent_id = self._measured_id = saved["last_id"]
            for stage, kind, role, values in saved["kinds"]:
                self._by_kind[stage, kind, role].add(values)
            for actor, values in saved["actors"].items():
                self._by_actor[actor].add(values)

    def save(self) -> dict[str, Any]:
        """Once all that it has read is measured."""
        kinds = [[*key, sums.values] for key, sums in self._by_kind.items()]
        return {
            "last_id": self._sent_id,
            "kinds": kinds,
            "actors": {k: v.values for k, v in self._by_actor.items()},
        }

    def follow(self, db: sqlite3.Connection, last_id: int | None) -> None:
        """Catch up to that message, or to the last. A round gets its measured figures when it ends."""
        if last_id is None:
            (last_id,) = db.execute("SELECT coalesce(max(id), 0) FROM messages").fetchone()
        query = """SELECT coalesce(min(id) - 1, ?) FROM messages
                   WHERE round = (SELECT min(round) FROM rounds WHERE figures IS NULL)"""
        self.catch_up(db, last_id, min(last_id, db.execute(query, (last_id,)).fetchone()[0]))

    def catch_up(self, db: sqlite3.Connection, last_id: int, measured_id: int) -> None:
        """Measured figures are filled in later than the rest, and are final only up to `measured_id`."""
        while self._measured_id < min(measured_id, self._sent_id):
            until_id = min(measured_id, self._sent_id, self._measured_id + _BATCH)
            self._add(db, f"0, 0, 0, 0, 0, {_MEASURED}", self._measured_id, until_id)
            self._measured_id = until_id
        while self._sent_id < measured_id:
            until_id = min(measured_id, self._sent_id + _BATCH)
            self._add(db, f"{_AS_SENT}, {_MEASURED}", self._sent_id, until_id)
            self._sent_id = self._measured_id = until_id
        while self._sent_id < last_id:
            until_id = min(last_id, self._sent_id + _BATCH)
            self._add(db, f"{_AS_SENT}, 0, 0", self._sent_id, until_id)
            self._sent_id = until_id

    def _add(self, db: sqlite3.Connection, sums: str, after_id: int, until_id: int) -> None:
        query = f"SELECT {{0}}, {sums} FROM messages WHERE id > ? AND id <= ? GROUP BY {{0}}"
        # All is read before anything is added, so a read that fails leaves the totals as they were.
        kinds, senders, receivers = (
            db.execute(query.format(key), (after_id, until_id)).fetchall()
            for key in ("kind, stage, role, round", "sender", "receiver")
        )
        self.add_kinds(kinds)
        for actor, *values in senders + receivers:
            self._by_actor[actor].add(values)

    def add_kinds(self, rows: Iterable[Sequence[Any]]) -> None:
        """Each has a kind, a stage, a role, a round and the fields of `Counts`."""
        for kind, stage, role, number, *values in rows:
            self.by_round[number][stage].add(values)
            self._by_kind[stage, kind, role].add(values)

    def include_kinds(self, other: "MessageTotals") -> None:
        for key, sums in other._by_kind.items():
            self._by_kind[key].add(sums.values)
        for number, stages in other.by_round.items():
            for stage, sums in stages.items():
                self.by_round[number][stage].add(sums.values)

    def include_actors(self, other: "MessageTotals") -> None:
        for actor, sums in other._by_actor.items():
            self._by_actor[actor].add(sums.values)

    def total(self) -> Counts:
        return Sums(self._by_kind.values()).counts()

    def by_stage(self) -> dict[str, Counts]:
        rows = self._by_kind.items()
        return {name: Sums(own for (stage, _, _), own in rows if stage == name).counts() for name in STAGES}

    def by_role(self) -> dict[str, Counts]:
        rows, roles = self._by_kind.items(), get_args(Role)
        return {name: Sums(own for (_, _, role), own in rows if role == name).counts() for name in roles}

    def kinds(self) -> list[KindCounts]:
        ordered = sorted(self._by_kind.items(), key=lambda item: (STAGES.index(item[0][0]), item[0][1]))
        return [
            KindCounts(stage=stage, kind=kind, role=role, **sums.fields())
            for (stage, kind, role), sums in ordered
        ]

    def busiest(self, count: int) -> list[ActorCounts]:
        leaders = nlargest(count, sorted(self._by_actor.items()), key=lambda item: item[1].values[0])
        return [ActorCounts(actor=actor, **sums.fields()) for actor, sums in leaders]

"""`trials.db`: every finished run, saved as it comes in, and what each depended on."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ....configs.errors import InputError, RunError
from .latency import Counts

FILE = "trials.db"
FORMAT = 2
Summary = dict[str, Any]
Traits = dict[str, str]
"""A digest of each kind of thing that a run depends on."""

_STEPS = (
    (
        "CREATE TABLE studies (name TEXT PRIMARY KEY, setup TEXT NOT NULL)",
        """CREATE TABLE runs (identity TEXT, seed INTEGER, summary TEXT NOT NULL,
                              PRIMARY KEY (identity, seed))""",
    ),
    (
        "ALTER TABLE runs ADD COLUMN latencies BLOB",
        """CREATE TABLE cases (study TEXT, method TEXT, point TEXT, identity TEXT, traits TEXT NOT NULL,
                               UNIQUE (study, method, point, identity))""",
    ),
)
"""What each format added."""


class Played(NamedTuple):
    """All that is kept of a run."""

    summary: Summary
    latencies: Counts


class Ledger:
    """Runs by their identity and seed, and the identities that each case has had. Changes commit at once."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def admit(self, setups: dict[str, str]) -> bool:
        """Enter these studies, unless that would overwrite the tables and figures of different ones.

        A file of an earlier format changes only if they are admitted.
        """
        known = dict(self._db.execute("SELECT name, setup FROM studies").fetchall())
        if known and ("" in known) != ("" in setups):
            return False
        if any(known.get(name, setup) != setup for name, setup in setups.items()):
            return False
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO studies VALUES (?, ?)", setups.items())
        return True

    def note_cases(self, cases: Iterable[tuple[str, str, str, str, Traits]]) -> None:
        """Each is a study, a method's label, a point, and their present identity and traits."""
        with self._db:
            rows = ((*case, json.dumps(traits)) for *case, traits in cases)
            self._db.executemany("INSERT OR REPLACE INTO cases VALUES (?, ?, ?, ?, ?)", rows)

    def history(self, study: str, method: str, point: str) -> list[tuple[str, Traits]]:
        """The identities that this case has had, the latest first."""
        query = (
            "SELECT identity, traits FROM cases WHERE (study, method, point) = (?, ?, ?) ORDER BY rowid DESC"
        )
        return [(own, json.loads(traits)) for own, traits in self._db.execute(query, (study, method, point))]

    def identities_of(self, method: str) -> set[str]:
        """All that it has had, at any point of any study."""
        return {own for (own,) in self._db.execute("SELECT identity FROM cases WHERE method = ?", (method,))}

    def forget(self, identities: Iterable[str]) -> None:
        with self._db:
            self._db.executemany("DELETE FROM runs WHERE identity = ?", ((own,) for own in identities))

    def seeds(self, identity: str) -> set[int]:
        return {seed for (seed,) in self._db.execute("SELECT seed FROM runs WHERE identity = ?", (identity,))}

    def add(self, identity: str, run: Played) -> None:
        latencies = zlib.compress(json.dumps(run.latencies).encode())
        with self._db:
            row = (identity, run.summary["seed"], json.dumps(run.summary), latencies)
            self._db.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?)", row)

    def summaries(self, identity: str, seeds: range) -> list[Summary]:
        return list(map(json.loads, self._column("summary", identity, seeds)))

    def latencies(self, identity: str, seeds: range) -> Iterator[Counts]:
        return (json.loads(zlib.decompress(own)) for own in self._column("latencies", identity, seeds))

    def _column(self, name: str, identity: str, seeds: range) -> Iterator[Any]:
        query = f"SELECT {name} FROM runs WHERE identity = ? AND seed BETWEEN ? AND ? ORDER BY seed"
        return (cell for (cell,) in self._db.execute(query, (identity, seeds[0], seeds[-1])))


@contextmanager
def open_ledger(folder: Path | None) -> Iterator[Ledger]:
    """In memory without a folder."""
    path = folder / FILE if folder else ":memory:"
    try:
        with closing(sqlite3.connect(path)) as db:
            _upgrade(db, path)
            yield Ledger(db)
    except sqlite3.Error as error:
        raise RunError(f"cannot keep results in {path}: {error}.") from None


def _upgrade(db: sqlite3.Connection, path: Path | str) -> None:
    """In a transaction that `Ledger.admit` commits."""
    try:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        is_new = db.execute("SELECT 1 FROM sqlite_master").fetchone() is None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} cannot be read: {error}. Choose another folder with --out.") from None
    if not (is_new or 1 <= version <= FORMAT):
        raise InputError(f"{path} has format {version}, and this release reads 1 to {FORMAT}.")
    if steps := _STEPS[0 if is_new else version :]:
        db.execute("BEGIN")
        for statement in (statement for step in steps for statement in step):
            db.execute(statement)
        db.execute(f"PRAGMA user_version = {FORMAT}")

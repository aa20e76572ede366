"""`trials.db`: the summary of every finished run, saved as it comes in."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ....configs.errors import InputError, RunError

FILE = "trials.db"
FORMAT = 1
Summary = dict[str, Any]

_SCHEMA = f"""
BEGIN;
CREATE TABLE studies (name TEXT PRIMARY KEY, setup TEXT NOT NULL);
CREATE TABLE runs (identity TEXT, seed INTEGER, summary TEXT NOT NULL, PRIMARY KEY (identity, seed));
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Ledger:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def admit(self, setups: dict[str, str]) -> bool:
        """Enter these studies, unless that would overwrite the tables and figures of different ones."""
        known = dict(self._db.execute("SELECT name, setup FROM studies").fetchall())
        if known and ("" in known) != ("" in setups):
            return False
        if any(known.get(name, setup) != setup for name, setup in setups.items()):
            return False
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO studies VALUES (?, ?)", setups.items())
        return True

    def is_empty(self) -> bool:
        return self._db.execute("SELECT 1 FROM runs").fetchone() is None

    def seeds(self, identity: str) -> set[int]:
        return {seed for (seed,) in self._db.execute("SELECT seed FROM runs WHERE identity = ?", (identity,))}

    def add(self, identity: str, summary: Summary) -> None:
        with self._db:
            row = (identity, summary["seed"], json.dumps(summary))
            self._db.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)", row)

    def summaries(self, identity: str, seeds: range) -> list[Summary]:
        query = "SELECT summary FROM runs WHERE identity = ? AND seed BETWEEN ? AND ? ORDER BY seed"
        return [json.loads(text) for (text,) in self._db.execute(query, (identity, seeds[0], seeds[-1]))]


@contextmanager
def open_ledger(folder: Path) -> Iterator[Ledger]:
    path = folder / FILE
    try:
        with closing(sqlite3.connect(path)) as db:
            _require_format(db, path)
            yield Ledger(db)
    except sqlite3.Error as error:
        raise RunError(f"cannot keep results in {path}: {error}.") from None


def _require_format(db: sqlite3.Connection, path: Path) -> None:
    try:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        is_new = db.execute("SELECT 1 FROM sqlite_master").fetchone() is None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} cannot be read: {error}. Choose another folder with --out.") from None
    if is_new:
        db.executescript(_SCHEMA)
    elif version != FORMAT:
        raise InputError(f"{path} has format {version}, and this release reads format {FORMAT}.")

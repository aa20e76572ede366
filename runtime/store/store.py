"""The SQLite file that holds everything a run did."""

import json
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from ...configs.errors import InputError, RunError
from ...configs.phrases import for_shell
from .migrations import upgrade
from .read_only import connect_read_only

FORMAT = 6
_APPLICATION_ID = 0x4655534E  # "FUSN"
_CLOSE_TRIES = 10
_BATCH_ROWS = 50
"""One statement for so many rows takes a quarter less time than one for each."""


class Store:
    """One run's records. A reader sees exactly what was committed, and needs no right to write."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        db.row_factory = sqlite3.Row

    @classmethod
    def create(cls, path: Path | Literal[""] | None) -> "Store":
        """A new store. With None it is in memory, and with "" in a file that goes with its process."""
        store = cls(sqlite3.connect(":memory:" if path is None else path))
        store._share()
        store.db.executescript(f"BEGIN; {_schema()}")
        # Messages are read in the order of their ids, which an index on the round alone keeps.
        by_timeslot = set(store.tables_with("timeslot")) - {"messages"}
        for table in store.tables_with("round"):
            columns = "round, timeslot" if table in by_timeslot else "round"
            store.db.execute(f"CREATE INDEX {table}_by_round ON {table} ({columns})")
        store.db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        store.db.execute(f"PRAGMA user_version = {FORMAT}")
        return store

    @classmethod
    def open(cls, folder: Path, write: bool = False) -> "Store":
        """One of an earlier format looks like a present one. Its file is upgraded by the first commit."""
        path = folder / "run.db"
        if not path.is_file():
            raise InputError(f"{folder} is not a run folder: it has no run.db.")
        if write and not (os.access(folder, os.W_OK) and os.access(path, os.W_OK)):
            raise InputError(
                f"the run in {folder} is read-only. Copy the whole folder, and go on in the copy."
            )
        try:
            if write:
                db = sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)
            else:
                db = connect_read_only(path)
            (owner,), (version,) = (
                db.execute(f"PRAGMA {n}").fetchone() for n in ("application_id", "user_version")
            )
        except sqlite3.Error as error:
            raise InputError(f"{path} cannot be read: {error}.") from None
        if owner != _APPLICATION_ID or not 1 <= version <= FORMAT:
            with suppress(sqlite3.Error):
                db.close()
            cause = f"has format {version}, and this release reads 1 to {FORMAT}"
            raise InputError(
                f"{path} {cause if owner == _APPLICATION_ID else 'was not written by fusion-edge'}."
            )
        store = cls(db)
        if write:
            store._share()
        if version < FORMAT:
            try:
                upgrade(db, _schema(), range(version, FORMAT), in_place=write)
            except sqlite3.Error as error:
                with suppress(sqlite3.Error):
                    db.close()
                raise InputError(f"{path} cannot be {'upgraded' if write else 'read'}: {error}.") from None
        return store

    def add(self, table: str, rows: Iterable[Sequence[Any]]) -> None:
        if not (rows := list(rows)):
            return
        insert, row = f"INSERT INTO {table} VALUES ", f"({', '.join('?' * len(rows[0]))})"
        batched = len(rows) - len(rows) % _BATCH_ROWS
        if batched:
            batches = (rows[start : start + _BATCH_ROWS] for start in range(0, batched, _BATCH_ROWS))
            values = (list(chain.from_iterable(batch)) for batch in batches)
            self.db.executemany(insert + ", ".join([row] * _BATCH_ROWS), values)
        self.db.executemany(insert + row, rows[batched:])

    def put(self, key: str, value: Any) -> None:
        self.db.execute("INSERT OR REPLACE INTO run VALUES (?, ?)", (key, json.dumps(value)))

    def get(self, key: str) -> Any:
        row = self.db.execute("SELECT value FROM run WHERE key = ?", (key,)).fetchone()
        return row and json.loads(row[0])

    def finished_rounds(self) -> int:
        """The number of the last. In a service, earlier ones may have been skipped or dropped."""
        query = "SELECT round FROM rounds WHERE figures NOT NULL ORDER BY round DESC LIMIT 1"
        return int((self.db.execute(query).fetchone() or [0])[0])

    def rounds(self) -> list[int]:
        """All that it holds, an unfinished one included."""
        return [number for (number,) in self.db.execute("SELECT round FROM rounds ORDER BY round")]

    def forget_after(self, round_number: int) -> None:
        for table in self.tables_with("round"):
            self.db.execute(f"DELETE FROM {table} WHERE round > ?", (round_number,))

    def forget_until(self, round_number: int) -> None:
        for table in self.tables_with("round"):
            self.db.execute(f"DELETE FROM {table} WHERE round <= ?", (round_number,))

    def forget_after_timeslot(self, round_number: int, timeslot: int) -> None:
        for table in self.tables_with("timeslot"):
            self.db.execute(f"DELETE FROM {table} WHERE round = ? AND timeslot > ?", (round_number, timeslot))

    def commit(self) -> None:
        self.db.commit()

    def close(self) -> None:
        """Drop what is not committed, and leave one file unless a reader keeps it open."""
        with suppress(sqlite3.Error):
            self.db.rollback()
            self.db.execute("PRAGMA busy_timeout = 0")
            for _ in range(_CLOSE_TRIES):
                try:
                    self.db.execute("PRAGMA journal_mode = DELETE")
                    break
                except sqlite3.OperationalError:
                    # A watcher is in the middle of a look. run.db by itself should hold all, even so.
                    self.db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                    time.sleep(0.02)
        self.db.close()

    def _share(self) -> None:
        # With a write-ahead log, readers never hold the run up.
        self.db.execute("PRAGMA journal_mode = WAL")
        self.db.execute("PRAGMA synchronous = NORMAL")

    def tables_with(self, column: str) -> list[str]:
        query = """SELECT t.name FROM main.sqlite_master t, pragma_table_info(t.name, 'main') c
                   WHERE t.type = 'table' AND c.name = ?"""
        return [name for (name,) in self.db.execute(query, (column,))]


def _schema() -> str:
    return Path(__file__).with_name("schema.sql").read_text()


@contextmanager
def storage_errors(folder: Path, command: str = "") -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise RunError(
            f"cannot write to {folder}: {error}. Finished rounds are kept. "
            f"Make room, then go on with: {command or f'fusion run --resume {for_shell(folder)}'}"
        ) from None

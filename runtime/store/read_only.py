"""Opens an SQLite file for reading, also where nothing can be written.

A database in WAL mode has a log (`-wal`) and an index of that log (`-shm`) beside it. SQLite makes whichever
is missing even for a reader, and gives up if it cannot.
"""

import os
import sqlite3
from pathlib import Path

_CANNOT_MAKE_FILES = ("SQLITE_CANTOPEN", "SQLITE_READONLY_DIRECTORY", "SQLITE_READONLY_CANTINIT")


class _Unlocked(sqlite3.Connection):
    """Takes no locks, so it cannot keep out a writer who has more rights. Closing fails if one got in."""

    path: Path
    opened_as: tuple[int, ...] | None

    def close(self) -> None:
        super().close()
        # A writer adds to the log first. What we read changes only once it moves the log into the file.
        if _state(self.path) != self.opened_as:
            raise sqlite3.OperationalError("it changed while it was being read, so try again")


def connect_read_only(path: Path) -> sqlite3.Connection:
    """The connection sees every committed transaction, also those that are still in the log."""
    path = path.resolve()  # SQLite looks for the log beside the target of a link.
    uri = f"{path.as_uri()}?mode=ro"
    db = sqlite3.connect(uri, uri=True)
    try:
        db.execute("PRAGMA schema_version").fetchone()
    except sqlite3.Error as error:
        db.close()
        if error.sqlite_errorname not in _CANNOT_MAKE_FILES or os.access(path.parent, os.W_OK):
            raise
        return _connect_unlocked(path, uri)
    return db


def _connect_unlocked(path: Path, uri: str) -> sqlite3.Connection:
    state, log = _state(path), path.with_name(f"{path.name}-wal")
    if not os.path.lexists(log):
        db = sqlite3.connect(f"{uri}&immutable=1", uri=True, factory=_Unlocked)
    elif os.access(log, os.R_OK):
        # `immutable` would pass over the log. In exclusive mode SQLite reads it and keeps the index in
        # memory, and without locks that mode needs no right to write.
        db = sqlite3.connect(f"{uri}&vfs=unix-none", uri=True, factory=_Unlocked)
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
    else:
        raise sqlite3.OperationalError(f"a part of it is in {log.name}, which is not readable")
    db.path, db.opened_as = path, state
    return db


def _state(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns

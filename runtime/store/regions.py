"""The stores of a run in regions: where they are, and how a round gets from one store into another."""

import sqlite3
from collections.abc import Collection
from pathlib import Path

from .store import Store


def region_name(number: int) -> str:
    """Of its host in topics, and of itself in messages."""
    return f"region-{number}"


def region_folder(run_folder: Path, number: int) -> Path:
    return run_folder / "regions" / str(number)


def regions_in(db: sqlite3.Connection) -> list[int]:
    """None unless this is the root store of a run in regions."""
    return [number for (number,) in db.execute("SELECT region FROM regions ORDER BY region")]


def copy_round(source: Path, store: Store, number: int, without: Collection[str] = ()) -> None:
    """Add that round of `source` to `store`, and leave the transaction open.

    An empty store gets the tables that are the same in all rounds too. Messages get the store's next ids.
    """
    db, by_round = store.db, store.tables_with("round")
    is_empty = store.get("scenario") is None
    store.commit()
    db.execute("ATTACH ? AS source", (str(source),))
    for (table,) in db.execute("SELECT name FROM main.sqlite_master WHERE type = 'table'").fetchall():
        names = [name for (name,) in db.execute("SELECT name FROM pragma_table_info(?, 'main')", (table,))]
        columns = ", ".join(name for name in names if (table, name) != ("messages", "id"))
        rows = f"INTO main.{table} ({columns}) SELECT {columns} FROM source.{table}"
        if table in by_round and table not in without:
            db.execute(f"INSERT {rows} WHERE round = ? ORDER BY rowid", (number,))
        elif table not in by_round and (is_empty or table == "run"):
            db.execute(f"INSERT OR REPLACE {rows}")

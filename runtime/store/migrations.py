"""Opens a run store of an earlier format as one of the present format."""

import sqlite3
from contextlib import closing

# Format 1 timed requests and no notices, and has the parties' powers only within the modelled energy.
_MEASURED = {"doi_measured_s": "measured_s", "ecoi_measured_j": "measured_s * energy_j / delay_s"}
_OLD_ROUNDS = "SELECT 'format_1_rounds', CAST(count(figures) AS TEXT) FROM rounds"


def from_format_1(db: sqlite3.Connection, schema: str, in_place: bool) -> None:
    """Add what format 2 added. The new tables start empty.

    In place, all of it is one transaction that is left open, so the file changes only if the caller commits.
    Otherwise the file is not touched, and the additions live as long as the connection.
    """
    present = {name for (name,) in db.execute("SELECT name FROM sqlite_master")}
    with closing(sqlite3.connect(":memory:")) as blank:
        blank.executescript(schema)
        tables = blank.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table'").fetchall()
    added = {name: sql for name, sql in tables if name not in present}
    if not in_place:
        db.execute("PRAGMA temp_store = MEMORY")
        for sql in added.values():
            db.execute(sql.replace("CREATE TABLE", "CREATE TEMP TABLE"))
        columns = ", ".join(f"{value} AS {name}" for name, value in _MEASURED.items())
        db.execute(f"CREATE TEMP VIEW messages AS SELECT *, {columns} FROM main.messages")
        db.execute(f"CREATE TEMP VIEW run AS SELECT * FROM main.run UNION ALL {_OLD_ROUNDS}")
        return
    db.execute("BEGIN")
    for name, sql in added.items():
        db.execute(sql)
        db.execute(f"CREATE INDEX {name}_by_round ON {name} (round)")
    for name in _MEASURED:
        db.execute(f"ALTER TABLE messages ADD COLUMN {name} REAL")
    values = ", ".join(f"{name} = {value}" for name, value in _MEASURED.items())
    db.execute(f"UPDATE messages SET {values} WHERE measured_s NOT NULL")
    db.execute(f"INSERT INTO run {_OLD_ROUNDS}")
    db.execute("PRAGMA user_version = 2")

"""Opens a run store of an earlier format as one of the present format."""

import sqlite3
from contextlib import closing

# Format 1 timed requests and no notices, and has the parties' powers only within the modelled energy.
_MEASURED = {"doi_measured_s": "measured_s", "ecoi_measured_j": "measured_s * energy_j / delay_s"}
_OLD_ROUNDS = "SELECT 'format_{}_rounds', CAST(count(figures) AS TEXT) FROM rounds"
# Before format 3 that method had another auction, and a run goes on with the one that it began with.
_SCENARIO = """CASE WHEN key = 'scenario' AND json_extract(value, '$.method') = 'fusion-plus'
                    AND json_extract(value, '$.market.auction') IS NULL
               THEN json_set(value, '$.market.auction', 'clock') ELSE value END"""


def upgrade(db: sqlite3.Connection, schema: str, formats: range, in_place: bool) -> None:
    """Add what came after each of these formats. The new tables start empty.

    `format_N_rounds` in the table `run` says how many rounds were played in format N or an earlier one.
    In place, all of it is one transaction that is left open, so the file changes only if the caller commits.
    Otherwise the file is not touched, and the additions live as long as the connection.
    """
    present = {name for (name,) in db.execute("SELECT name FROM sqlite_master")}
    with closing(sqlite3.connect(":memory:")) as blank:
        blank.executescript(schema)
        tables = blank.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table'").fetchall()
    added = {name: sql for name, sql in tables if name not in present}
    old_rounds = " UNION ALL ".join(map(_OLD_ROUNDS.format, formats))
    if not in_place:
        db.execute("PRAGMA temp_store = MEMORY")
        for sql in added.values():
            db.execute(sql.replace("CREATE TABLE", "CREATE TEMP TABLE"))
        if 1 in formats:
            columns = ", ".join(f"{value} AS {name}" for name, value in _MEASURED.items())
            db.execute(f"CREATE TEMP VIEW messages AS SELECT *, {columns} FROM main.messages")
        db.execute(
            f"CREATE TEMP VIEW run AS SELECT key, {_SCENARIO} AS value FROM main.run UNION ALL {old_rounds}"
        )
        return
    db.execute("BEGIN")
    for name, sql in added.items():
        db.execute(sql)
        if "round INTEGER" in sql:
            db.execute(f"CREATE INDEX {name}_by_round ON {name} (round)")
    if 1 in formats:
        for name in _MEASURED:
            db.execute(f"ALTER TABLE messages ADD COLUMN {name} REAL")
        values = ", ".join(f"{name} = {value}" for name, value in _MEASURED.items())
        db.execute(f"UPDATE messages SET {values} WHERE measured_s NOT NULL")
    db.execute(f"UPDATE run SET value = {_SCENARIO}")
    db.execute(f"INSERT INTO run {old_rounds}")
    db.execute(f"PRAGMA user_version = {formats.stop}")

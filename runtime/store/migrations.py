"""Opens a run store of an earlier format as one of the present format."""

import sqlite3
from contextlib import closing

# Format 1 timed requests and no notices, and has the parties' powers only within the modelled energy.
_WORKED_OUT = {"doi_measured_s": "measured_s", "ecoi_measured_j": "measured_s * energy_j / delay_s"}
_OLD_ROUNDS = "SELECT 'format_{}_rounds', CAST(count(figures) AS TEXT) FROM rounds"
# Before format 3 that method had another auction, and a run goes on with the one that it began with.
_SCENARIO = """CASE WHEN key = 'scenario' AND json_extract(value, '$.method') = 'fusion-plus'
                    AND json_extract(value, '$.market.auction') IS NULL
               THEN json_set(value, '$.market.auction', 'clock') ELSE value END"""
_COLUMNS = "SELECT name, type, coalesce(dflt_value, 'NULL') FROM pragma_table_info(?)"


def upgrade(db: sqlite3.Connection, schema: str, formats: range, in_place: bool) -> None:
    """Add what came after each of these formats. New tables start empty, and new columns at their default.

    `format_N_rounds` in the table `run` says how many rounds were played in format N or an earlier one.
    In place, all of it is one transaction that is left open, so the file changes only if the caller commits.
    Otherwise the file is not touched, and the additions live as long as the connection.
    """
    tables, columns = _missing(db, schema)
    old_rounds = " UNION ALL ".join(map(_OLD_ROUNDS.format, formats))
    scenario = _SCENARIO if 2 in formats else "value"
    if not in_place:
        db.execute("PRAGMA temp_store = MEMORY")
        for sql in tables.values():
            db.execute(sql.replace("CREATE TABLE", "CREATE TEMP TABLE"))
        for table, own in columns.items():
            values = ", ".join(f"{_WORKED_OUT.get(name, default)} AS {name}" for name, _, default in own)
            db.execute(f"CREATE TEMP VIEW {table} AS SELECT *, {values} FROM main.{table}")
        db.execute(
            f"CREATE TEMP VIEW run AS SELECT key, {scenario} AS value FROM main.run UNION ALL {old_rounds}"
        )
        return
    db.execute("BEGIN")
    for table, sql in tables.items():
        db.execute(sql)
        if "round INTEGER" in sql:
            db.execute(f"CREATE INDEX {table}_by_round ON {table} (round)")
    for table, own in columns.items():
        for name, kind, default in own:
            db.execute(f"ALTER TABLE {table} ADD COLUMN {name} {kind} DEFAULT {default}")
    if 1 in formats:
        values = ", ".join(f"{name} = {value}" for name, value in _WORKED_OUT.items())
        db.execute(f"UPDATE messages SET {values} WHERE measured_s NOT NULL")
    db.execute(f"UPDATE run SET value = {scenario}")
    db.execute(f"INSERT INTO run {old_rounds}")
    db.execute(f"PRAGMA user_version = {formats.stop}")


def _missing(
    db: sqlite3.Connection, schema: str
) -> tuple[dict[str, str], dict[str, list[tuple[str, str, str]]]]:
    """The SQL of each table that it lacks, and of the others each lacking column's name, type and default."""
    tables, columns = {}, {}
    with closing(sqlite3.connect(":memory:")) as blank:
        blank.executescript(schema)
        for table, sql in blank.execute(
            "SELECT name, sql FROM sqlite_master WHERE type = 'table'"
        ).fetchall():
            present = {name for name, *_ in db.execute(_COLUMNS, (table,))}
            if not present:
                tables[table] = sql
            elif lacking := [
                column for column in blank.execute(_COLUMNS, (table,)) if column[0] not in present
            ]:
                columns[table] = lacking
    return tables, columns

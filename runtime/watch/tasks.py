"""A round's rows by task, for readers that join the tables of users, assignments and outcomes.

They join in Python, because the store's indexes end at the timeslot, and SQLite would take quadratic time.
"""

import sqlite3


def by_task(
    db: sqlite3.Connection, number: int, table: str, columns: str = "*"
) -> dict[tuple[int, int], sqlite3.Row]:
    """By timeslot and user."""
    rows = db.execute(f"SELECT timeslot, user, {columns} FROM {table} WHERE round = ?", (number,))
    return {row[:2]: row for row in rows}

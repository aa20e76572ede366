"""A run's road map as the page draws it."""

import json
import sqlite3
from collections import defaultdict

Line = list[int]
"""x and y of each point in turn, in whole metres."""


def read_streets(db: sqlite3.Connection) -> list[Line]:
    return [_line(shape) for (shape,) in db.execute("SELECT shape FROM streets")]


def read_drives(db: sqlite3.Connection, round_number: int) -> dict[str, list[Line]]:
    """For each vehicle, its way to each stop."""
    drives = defaultdict(list)
    query = "SELECT vehicle, shape FROM drives WHERE round = ? ORDER BY stop"
    for vehicle, shape in db.execute(query, (round_number,)):
        drives[vehicle].append(_line(shape))
    return drives


def _line(shape: str) -> Line:
    return [round(value) for point in json.loads(shape) for value in point]

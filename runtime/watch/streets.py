"""A run's road map as the page draws it."""

import json
from collections import defaultdict

from ..store.store import Store
from .joined_rows import JoinedRows
from .regions import each_region

Line = list[int]
"""x and y of each point in turn, in whole metres."""


def read_streets(store: Store) -> list[Line]:
    """Every region has the whole map, once its store is filled."""
    for _, own in each_region(store):
        if own.get("scenario"):
            return [_line(shape) for (shape,) in own.db.execute("SELECT shape FROM streets")]
    return []


def read_drives(rows: JoinedRows) -> dict[str, list[Line]]:
    """For each vehicle, its way to each stop."""
    drives = defaultdict(list)
    query = "SELECT vehicle, shape FROM drives WHERE round = ? ORDER BY stop"
    for vehicle, shape in rows.query(query, rows.number):
        drives[vehicle].append(_line(shape))
    return drives


def _line(shape: str) -> Line:
    return [round(value) for point in json.loads(shape) for value in point]

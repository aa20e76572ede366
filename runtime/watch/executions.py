"""A round's real tasks as the page plots them, against the model."""

import sqlite3
from typing import NamedTuple

from .overview import thin

_POINTS = 3000


class TaskTiming(NamedTuple):
    """A task with a verified result."""

    host: str
    """Where it ran."""
    is_local: bool
    modelled_s: float
    measured_s: float


def read_timings(db: sqlite3.Connection, number: int) -> list[TaskTiming]:
    """In a large round only some, evenly spread over each host's."""
    query = """SELECT host, provider IS NULL, modelled_s, latency_s FROM executions
               WHERE round = ? AND state = 'done' AND modelled_s > 0 ORDER BY 1, 2, 3"""
    rows = thin(db.execute(query, (number,)).fetchall(), _POINTS)
    return [
        TaskTiming(host, bool(local), *(float(f"{own:.4g}") for own in times_s))
        for host, local, *times_s in rows
    ]

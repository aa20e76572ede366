"""What became of a round's tasks, as the page shows it."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ...actors.record import Record
from ..checker.check import add_missing_outcomes
from .curves import Curves, shares_within
from .tasks import by_task

_CLASSES, _STATES = ("human", "machine"), ("offloaded", "local", "failed")


class TaskGroup(Record):
    """The tasks of one class that ended in one way. Failed tasks have no latency."""

    user_class: str
    state: str
    tasks: int
    missed: int
    latency_median_s: float | None
    latency_p95_s: float | None
    paid: float


def read_outcomes(stores: Iterable[sqlite3.Connection], number: int) -> tuple[Curves, list[TaskGroup]]:
    """The share of each class's finished tasks within `x` seconds, and totals by class and state."""
    grouped: dict[tuple[str, str], list[sqlite3.Row]] = defaultdict(list)
    for db in stores:
        add_missing_outcomes(db, number, number)
        users = by_task(db, number, "users", "user_class")
        assignments = by_task(db, number, "assignments", "state")
        for task, row in by_task(db, number, "outcomes", "latency_s, missed, paid").items():
            grouped[users[task]["user_class"], assignments[task]["state"]].append(row)

    latencies_s: dict[str, list[float]] = {name: [] for name in _CLASSES}
    groups = []
    for name, state in ((name, state) for name in _CLASSES for state in _STATES):
        if rows := grouped[name, state]:
            own_s = [row["latency_s"] for row in rows if row["latency_s"] is not None]
            latencies_s[name] += own_s
            median_s, p95_s = np.percentile(own_s, [50, 95]).tolist() if own_s else (None, None)
            groups.append(
                TaskGroup(
                    user_class=name,
                    state=state,
                    tasks=len(rows),
                    missed=sum(row["missed"] for row in rows),
                    latency_median_s=median_s,
                    latency_p95_s=p95_s,
                    paid=sum(row["paid"] or 0.0 for row in rows),
                )
            )
    return shares_within(latencies_s), groups

"""The latencies of single tasks, pooled over runs.

A run keeps how many of its tasks had each latency, to three significant digits. So its record stays small
however many tasks it has, and a pooled quantile is the true one, rounded to those digits.
"""

import sqlite3
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from ...watch.tasks import by_task

CLASSES = ("all", "human", "machine")
_PER_MILLE = (*range(0, 1000, 10), 995, 999, 1000)
QUANTILES = tuple(step / 1000 for step in _PER_MILLE)
_HEADLINES = {"p50_s": 0.5, "p90_s": 0.9, "p95_s": 0.95, "p99_s": 0.99, "max_s": 1.0}
_FAILED = "failed"

Counts = dict[str, dict[str, int]]
"""For each class of users, the number of tasks by their latency in seconds, written as text."""


class Distribution(NamedTuple):
    """The latencies of one class of users under one method, over all seeds."""

    tasks: int
    failed: int
    """Of those tasks. They have no latency."""
    latencies_s: tuple[float, ...]
    """At each of `QUANTILES`: the least latency that this share of the finished tasks kept. Or empty."""

    def headlines(self) -> dict[str, float | None]:
        at = dict(zip(QUANTILES, self.latencies_s, strict=False))
        return {"tasks": self.tasks, "failed": self.failed} | {k: at.get(q) for k, q in _HEADLINES.items()}


def count_latencies(db: sqlite3.Connection) -> Counts:
    """From the checker's outcomes."""
    counts: dict[str, Counter[str]] = {name: Counter() for name in CLASSES[1:]}
    for (number,) in db.execute("SELECT round FROM rounds").fetchall():
        users = by_task(db, number, "users", "user_class")
        for task, (*_, latency_s) in by_task(db, number, "outcomes", "latency_s").items():
            counts[users[task]["user_class"]][_FAILED if latency_s is None else f"{latency_s:.3g}"] += 1
    return dict(counts)


def pool(runs: Iterable[Counts]) -> dict[str, Distribution]:
    totals: dict[str, Counter[str]] = {name: Counter() for name in CLASSES}
    for run in runs:
        for name, counts in run.items():
            totals[name].update(counts)
            totals["all"].update(counts)
    return {name: _distribution(counts) for name, counts in totals.items()}


def _distribution(counts: Counter[str]) -> Distribution:
    ordered = sorted((float(text), count) for text, count in counts.items() if text != _FAILED)
    reached = list(accumulate(1000 * count for _, count in ordered))
    finished = counts.total() - counts[_FAILED]
    places = [bisect_left(reached, step * finished) for step in _PER_MILLE] if finished else []
    return Distribution(counts.total(), counts[_FAILED], tuple(ordered[at][0] for at in places))

"""The tasks that really ran, in a run's store. Times are real seconds."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean, median
from typing import Any

from .store import Store

_ERRORS = 5
_MOST = 2**53


def add_payloads(store: Store, round_number: int, counts: Iterable[tuple[str, str, int, int]]) -> None:
    """Each is a provider or "", an outcome, tasks and bytes. They are added to the round's rows."""
    db, tasks, sizes = store.db, Counter[tuple[str | None, str]](), Counter[tuple[str | None, str]]()
    query = "SELECT provider, outcome, tasks, bytes FROM payloads WHERE round = ?"
    for provider, outcome, count, size_bytes in (*db.execute(query, (round_number,)), *counts):
        tasks[provider or None, outcome] += count
        sizes[provider or None, outcome] += size_bytes
    db.execute("DELETE FROM payloads WHERE round = ?", (round_number,))
    store.add(
        "payloads", ((round_number, *key, min(n, _MOST), min(sizes[key], _MOST)) for key, n in tasks.items())
    )


def payload_counts(db: sqlite3.Connection, last_round: int) -> dict[str, int]:
    """Tasks by how providers answered them, and the size of the inputs that they ran."""
    counts = {"done": 0, "failed": 0, "refused": 0, "bytes": 0}
    for outcome, tasks, size_bytes in db.execute(
        "SELECT outcome, total(tasks), total(bytes) FROM payloads WHERE round <= ? GROUP BY 1", (last_round,)
    ):
        counts[outcome] = int(tasks)
        counts["bytes"] += int(size_bytes) * (outcome != "refused")
    return counts


def execution_summary(store: Store, last_round: int) -> dict[str, Any]:
    db, scenario = store.db, store.get("scenario")
    states, errors = Counter[str](), Counter[str]()
    groups: dict[tuple[str | None, str], list[tuple[float, float]]] = defaultdict(list)
    query = "SELECT host, provider, state, error, latency_s, modelled_s FROM executions WHERE round <= ?"
    for host, provider, state, error, *latencies_s in db.execute(query, (last_round,)):
        states[state] += 1
        errors.update([error] if error else ())
        if state == "done" and latencies_s[1]:
            for key in ((None, "all"), (None, place := "offloaded" if provider else "local"), (host, place)):
                groups[key].append((latencies_s[0], latencies_s[1]))
    speeds_hz = dict(db.execute("SELECT host, speed_hz FROM hosts").fetchall())
    hosts = sorted({*speeds_hz, *(host for host, _ in groups if host)})
    return {
        "workload": store.get("workload"),
        "scale": scenario["work"]["scale"],
        "measured_speeds": scenario["work"]["measured_speeds"],
        "failed": states["failed"],
        "wrong": states["wrong"],
        "errors": dict(errors.most_common(_ERRORS)),
        **{place: _latencies(groups[None, place]) for place in ("all", "offloaded", "local")},
        "hosts": {
            host: {"speed_hz": speeds_hz.get(host)}
            | {place: _latencies(groups[host, place]) for place in ("offloaded", "local")}
            for host in hosts
        },
    }


def _latencies(pairs: Sequence[tuple[float, float]]) -> dict[str, float | None]:
    """`ratio_median` is of measured to modelled, task by task."""
    figures: dict[str, float | None] = {"tasks": len(pairs)}
    for place, name in enumerate(("measured", "modelled")):
        own = sorted(pair[place] for pair in pairs)
        figures |= {
            f"{name}_mean_s": fmean(own) if own else None,
            f"{name}_median_s": median(own) if own else None,
            f"{name}_p95_s": own[round(0.95 * (len(own) - 1))] if own else None,
        }
    return figures | {"ratio_median": median(real / model for real, model in pairs) if pairs else None}

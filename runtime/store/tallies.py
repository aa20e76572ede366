"""Sums over a store's large tables. Each region works out its own, so that the root reads no such table."""

import json
import sqlite3
from typing import Any

from .demand import demand_sums

SIGNALLING = (
    "interactions",
    "messages",
    "bytes",
    "doi_s",
    "ecoi_j",
    "doi_measured_s",
    "ecoi_measured_j",
    "interactions_measured",
)
_SIGNALLING_SUMS = """count(delay_s), count(*), sum(bytes), total(delay_s), total(energy_j),
                      total(doi_measured_s), total(ecoi_measured_j), count(doi_measured_s)"""
_TALLIES = {
    "ants": "total(ants) FROM plans WHERE",
    "exact": "total(exact) FROM plans WHERE",
    "other": "total(other) FROM plans WHERE",
    "users_paid": "total(paid) FROM outcomes WHERE",
    "slot_prices_paid": "total(paid) FROM slot_sales WHERE",
    # Pricing is the tail of the step that clears the market.
    "pricing_s": """total(end_s - min(end_s, max(start_s,
        (SELECT min(at_s) FROM messages m WHERE m.round = steps.round AND m.stage = 'pricing'))))
        FROM steps WHERE name = 'clear' AND""",
}

KindSums = dict[tuple[str, str, str], tuple[float, ...]]
"""The sums named in `SIGNALLING`, by stage, kind and role."""


def tallies(db: sqlite3.Connection, first: int, last: int) -> dict[str, float]:
    """Over those rounds of a store that holds them itself."""
    return {
        name: db.execute(f"SELECT {query} round BETWEEN ? AND ?", (first, last)).fetchone()[0]
        for name, query in _TALLIES.items()
    }


def tallies_for_root(db: sqlite3.Connection, number: int, timeslots: int) -> dict[str, Any]:
    """Of one region's round, with what viewers show of it besides."""
    query = """SELECT count(*) FROM assignments
               WHERE round = ? AND provider NOT NULL AND provider NOT IN (SELECT id FROM actors)"""
    across = {"offloaded_across": db.execute(query, (number,)).fetchone()[0]}
    return tallies(db, number, number) | demand_sums(db, number, timeslots)._asdict() | across


def regions_tallies(db: sqlite3.Connection, last: int) -> dict[str, float]:
    """The same from a root store. Regions price side by side, so the slowest gives a round's time."""
    total: dict[str, float] = dict.fromkeys(_TALLIES, 0.0)
    pricing_s: dict[int, float] = {}
    for number, text in db.execute("SELECT round, tallies FROM region_rounds WHERE round <= ?", (last,)):
        own = json.loads(text)
        total = {name: so_far + own[name] for name, so_far in total.items()}
        pricing_s[number] = max(pricing_s.get(number, 0.0), own["pricing_s"])
    return total | {"pricing_s": sum(pricing_s.values())}


def signalling_by_stage(db: sqlite3.Connection, last: int, in_regions: bool) -> list[Any]:
    """Rows of a stage and the sums named in `SIGNALLING`."""
    sums = ", ".join(f"sum({name})" for name in SIGNALLING) if in_regions else _SIGNALLING_SUMS
    table = "message_sums" if in_regions else "messages"
    return db.execute(
        f"SELECT stage, {sums} FROM {table} WHERE round <= ? GROUP BY stage", (last,)
    ).fetchall()


def signalling_by_kind(db: sqlite3.Connection, after_id: int) -> KindSums:
    query = f"SELECT stage, kind, role, {_SIGNALLING_SUMS} FROM messages WHERE id > ? GROUP BY 1, 2, 3"
    return {(stage, kind, role): tuple(sums) for stage, kind, role, *sums in db.execute(query, (after_id,))}

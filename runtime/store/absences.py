"""Which actors were absent in which rounds, and what that cost, from a run's store."""

import json
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from ...actors.profiles import AUCTIONEER

_NAMED = 6


def absences(db: sqlite3.Connection, has_market: bool) -> list[dict[str, Any]]:
    """An entry for each set of actors that was absent together, over the finished rounds."""
    absent: dict[int, list[str]] = defaultdict(list)
    for number, actor in db.execute("SELECT DISTINCT round, actor FROM absent ORDER BY round, actor"):
        absent[number].append(actor)
    if not absent:
        return []
    query = """SELECT id, slots FROM es UNION ALL
               SELECT uavs.id, uav_slots FROM uavs JOIN vehicles ON vehicles.id = vehicle"""
    slots = dict(db.execute(query).fetchall())
    entries: dict[tuple[str, ...], dict[str, Any]] = {}
    for number, text in db.execute("SELECT round, figures FROM rounds WHERE figures IS NOT NULL"):
        if actors := absent.get(number):
            figures = Counter(json.loads(text))
            no_market = has_market and AUCTIONEER in actors and not figures["contracts"]
            costs = {
                "failed": figures["failed"],
                "refunded": figures["refunded"],
                "slots_lost": sum(slots.get(actor, 0) for actor in actors),
                "markets_lost": int(no_market),
            }
            entry = entries.setdefault(tuple(actors), {"actors": actors, "rounds": []})
            entry["rounds"].append(number)
            entry |= {name: entry.get(name, 0) + cost for name, cost in costs.items()}
    return list(entries.values())


def describe_absence(entry: dict[str, Any]) -> str:
    costs = [
        f"{entry['markets_lost']:,} {_plural('round', entry['markets_lost'])} without a market",
        f"{entry['failed']:,} failed {_plural('task', entry['failed'])}",
        f"{entry['slots_lost']:,} {_plural('slot', entry['slots_lost'])} lost",
        f"{entry['refunded']:,.1f} cents refunded",
    ]
    names = ("markets_lost", "failed", "slots_lost", "refunded")
    cost = ", ".join(text for text, name in zip(costs, names, strict=True) if entry[name])
    rounds = f"{_plural('round', len(entry['rounds']))} {some_of(_spans(entry['rounds']))}"
    return f"{some_of(entry['actors'])} in {rounds}: {cost or 'no task failed and nothing was refunded'}"


def some_of(names: Sequence[str]) -> str:
    more = len(names) - _NAMED
    return ", ".join(names[:_NAMED]) + f" and {more:,} more" * (more > 0)


def _spans(numbers: Iterable[int]) -> list[str]:
    spans: list[list[int]] = []
    for number in numbers:
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return [f"{first}-{last}" if last > first else str(first) for first, last in spans]


def _plural(noun: str, count: int) -> str:
    return noun + "s" * (count != 1)

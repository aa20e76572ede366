"""Those of a round's messages that a report has room for, packed by column."""

import sqlite3
from bisect import bisect_right
from collections.abc import Mapping
from itertools import accumulate, pairwise

from ..page import packed
from ..regions import Regions
from ..selection import COLUMNS

MAX_ROUND_MESSAGES = 100_000
MAX_ROUND_BODY_BYTES = 20_000_000
MAX_TIMED_BODY_BYTES = 20_000
"""A city's catalogue has 300 kB, and one goes to each vehicle."""

_STEPS = 1_000_000
# In whole millionths these take a third of the room, and are finer than the table shows them.
_SCALED = ("at_s", "delay_s", "energy_j", "doi_measured_s")
_STORED = [name for name in COLUMNS if name not in ("id", "round", "measured_s", "ecoi_measured_j")]
STEPS_OF_COLUMNS = {name: _STEPS if name in _SCALED else None for name in (*_STORED, "region")}
_LEAST_PACKED_BYTES = 20
"""Of one message."""
_MARKET_WEIGHT = 4
"""The market gets the room of so many timeslots."""


def first_of_round(regions: Regions, number: int, share: float) -> str:
    """The regions have equal parts of the room."""
    total, queries, share = 0, {}, share / len(regions)
    for region, db in regions.items():
        query = "SELECT count(*), total(bytes) FROM messages WHERE round = ?"
        count, size = db.execute(query, (number,)).fetchone()
        kept, most_bytes = min(count, int(share * MAX_ROUND_MESSAGES)), share * MAX_ROUND_BODY_BYTES
        if size > most_bytes:
            sizes = db.execute(
                "SELECT bytes FROM messages WHERE round = ? ORDER BY id LIMIT ?", (number, kept)
            )
            kept = bisect_right(list(accumulate(size for (size,) in sizes)), most_bytes)
        total += count
        queries[region] = f"SELECT * FROM messages WHERE round = {number:d} ORDER BY id LIMIT {kept:d}"
    return _pack(regions, total, queries)


def first_of_each_timeslot(
    regions: Regions, number: int, timeslots: int, room_bytes: int, share: float
) -> str:
    """And of the market before them. A body that is too long becomes empty."""
    starts = {region: _timeslot_starts(db, number, timeslots) for region, db in regions.items()}
    sizes = [after - first for own in starts.values() for first, after in pairwise(own)]
    weights = ([_MARKET_WEIGHT] + [1] * timeslots) * len(regions)
    body = f"CASE WHEN bytes <= {MAX_TIMED_BODY_BYTES} THEN body WHEN body NOT NULL THEN '' END AS body"
    columns = ", ".join(body if name == "body" else name for name in _STORED)
    wanted = min(sum(sizes), int(share * MAX_ROUND_MESSAGES), room_bytes // _LEAST_PACKED_BYTES)
    while True:
        kept, queries = iter(_share_out(wanted, sizes, weights)), {}
        for region, own in starts.items():
            spans = ", ".join(f"({first}, {first + next(kept)})" for first in own[:-1])
            queries[region] = f"""SELECT {columns} FROM (VALUES {spans})
                                  CROSS JOIN messages ON id >= column1 AND id < column2"""
        text = _pack(regions, sum(sizes), queries)
        if len(text) <= room_bytes or not wanted:
            return text
        wanted = int(0.95 * wanted * room_bytes / len(text))


def _timeslot_starts(db: sqlite3.Connection, number: int, timeslots: int) -> list[int]:
    """The first id of the market, of each timeslot, and of what follows. Ids count up without gaps."""
    first, last = (
        db.execute(f"SELECT {end}(id) FROM messages WHERE round = ?", (number,)).fetchone()[0]
        for end in ("min", "max")
    )
    ids = range(first, last + 1) if first else range(0)

    def timeslot_of(message: int) -> int:
        query = "SELECT coalesce(max(timeslot), 0) FROM messages WHERE id = ?"
        return int(db.execute(query, (message,)).fetchone()[0])

    return [ids.start + bisect_right(ids, before, key=timeslot_of) for before in range(-1, timeslots + 1)]


def _share_out(total: int, sizes: list[int], weights: list[int]) -> list[int]:
    """By weight. What a small part cannot use goes to the others."""
    shares, weight_left = [0] * len(sizes), sum(weights)
    for at in sorted(range(len(sizes)), key=lambda at: sizes[at] / weights[at]):
        shares[at] = min(sizes[at], total * weights[at] // weight_left)
        total, weight_left = total - shares[at], weight_left - weights[at]
    return shares


def _pack(regions: Regions, count: int, queries: Mapping[int, str]) -> str:
    # Like stands beside like in a column, which packs better.
    lists = ", ".join(
        f"json_group_array({f'CAST({name} * {steps} + 0.5 AS INTEGER)' if steps else name})"
        for name, steps in STEPS_OF_COLUMNS.items()
    )
    parts = [
        regions[region]
        .execute(f"SELECT {lists} FROM (SELECT *, ? AS region FROM ({rows}))", (region,))
        .fetchone()
        for region, rows in queries.items()
    ]
    items = (",".join(text[1:-1] for text in column if text != "[]") for column in zip(*parts, strict=True))
    columns = ",".join(f"[{own}]" for own in items)
    return packed(f'{{"count":{count},"columns":[{columns}]}}'.encode())

"""A run's page with its data inside, bounded in size however long the run was."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic_core import to_json

from ....edge.files import write_whole
from ...store.regions import regions_in
from ...store.store import Store
from ..overview import thin
from ..overview_reader import MAX_READ_MESSAGES, OverviewReader
from ..page import build_page, packed
from ..regions import Regions, open_regions, pictured_regions
from ..round_view import read_round
from ..streets import read_streets
from .messages import MAX_ROUND_MESSAGES, STEPS_OF_COLUMNS, first_of_each_timeslot, first_of_round

MAX_ROUNDS = 30
MAX_BYTES = 8_000_000
"""Of a snapshot run's rounds, or of the messages in a world with time."""
MAX_TIMED_ROUNDS = 200
MAX_TIMED_VIEW_BYTES = 12_000_000
NOTEBOOK_SHARE = 0.15
"""The share of those bytes that a report gets in a notebook, whose file keeps every output."""
# The root of a run in regions writes its report, and that work must not grow with the run's messages.
SPARING_MESSAGES = 200_000
"""In all that it pictures. One round of one region may have twice as many."""
SPARING_KEPT_MESSAGES = 20_000
SPARING_COUNTED_MESSAGES = 100_000
"""A run with more has no busiest actors there."""


class _Packed(NamedTuple):
    """Each is packed by itself, so the browser unpacks only what it shows."""

    view: str
    messages: str

    @property
    def size(self) -> int:
        return len(self.view) + len(self.messages)


class _Detail(NamedTuple):
    """What may be shown in detail."""

    regions: list[int]
    most_rounds: int
    message_share: float = 1.0
    """Of the messages that a round may have."""


def write_report(store: Store, path: Path, wanted: Sequence[int] | None = None, alive: bool = False) -> None:
    write_whole(path, report_page(store, wanted, alive))


def report_page(store: Store, wanted: Sequence[int] | None, alive: bool, share: float = 1.0) -> str:
    """Totals cover the whole run. Rounds in detail are taken from `wanted`, or from all.

    Where nobody has asked for rounds, it reads only a bounded part of the stores of a run in regions.
    """
    sparing = wanted is None and bool(regions_in(store.db))
    overview = OverviewReader(SPARING_COUNTED_MESSAGES if sparing else MAX_READ_MESSAGES).read(store, alive)
    numbers, day = [own for own in store.rounds() if wanted is None or own in wanted], overview.day
    detail = _spared(store) if sparing else _Detail(pictured_regions(store), len(numbers))
    with open_regions(store, detail.regions) as regions:
        # A run that broke off may have a round that no region has filed.
        query = "SELECT 1 FROM rounds WHERE round = ?"
        numbers = [n for n in numbers if any(own.execute(query, (n,)).fetchone() for own in regions.values())]
        rounds = (
            _in_a_row(store.db, regions, numbers, day.timeslots, share, detail)
            if day
            else _spread(store.db, regions, numbers, share, detail)
        )
    report = {
        "format": 1,
        "overview": overview.model_dump(),
        "stored_rounds": len(store.rounds()),
        "sparing": sparing,
        "columns": STEPS_OF_COLUMNS,
        "rounds": rounds,
        "streets": packed(to_json(read_streets(store))),
    }
    return build_page(report)


def _spared(store: Store) -> _Detail:
    """As many regions of one round as `SPARING_MESSAGES` allows, and then as many rounds of those."""
    query = """SELECT region, max(sent) FROM (
                   SELECT region, sum(messages) AS sent FROM message_sums GROUP BY region, round
               ) GROUP BY region"""
    most, regions, messages = dict(store.db.execute(query).fetchall()), list[int](), 0
    for region in pictured_regions(store):
        if messages + most.get(region, 0) > SPARING_MESSAGES * (1 if regions else 2):
            break
        regions.append(region)
        messages += most.get(region, 0)
    rounds = max(1, min(SPARING_MESSAGES // max(1, messages), len(store.rounds())))
    return _Detail(regions, rounds, SPARING_KEPT_MESSAGES / (rounds * MAX_ROUND_MESSAGES))


def _spread(
    db: sqlite3.Connection, regions: Regions, numbers: Sequence[int], share: float, detail: _Detail
) -> dict[int, _Packed]:
    def pack(number: int) -> _Packed:
        return _Packed(
            _pack_view(db, regions, number), first_of_round(regions, number, min(share, detail.message_share))
        )

    if not numbers:
        return {}
    rounds = {numbers[0]: (first := pack(numbers[0]))}
    most_bytes = int(share * MAX_BYTES)
    room = most_bytes - first.size
    # The first round tells how many will fit, so that they can be spread over the whole run.
    fitting = max(2, min(MAX_ROUNDS, most_bytes // first.size))
    for number in reversed(thin(numbers, min(fitting, detail.most_rounds))[1:]):
        own = pack(number)
        if own.size > room:
            break
        rounds[number], room = own, room - own.size
    return rounds


def _in_a_row(
    db: sqlite3.Connection,
    regions: Regions,
    numbers: Sequence[int],
    timeslots: int,
    share: float,
    detail: _Detail,
) -> dict[int, _Packed]:
    """A day should play without gaps, so it is the messages that give way."""
    views: dict[int, str] = {}
    room = int(share * MAX_TIMED_VIEW_BYTES)
    for number in numbers[: min(MAX_TIMED_ROUNDS, detail.most_rounds)]:
        view = _pack_view(db, regions, number)
        if views and len(view) > room:
            break
        views[number], room = view, room - len(view)
    rounds: dict[int, _Packed] = {}
    room = int(share * MAX_BYTES)
    for number, view in views.items():
        own_room = room // (len(views) - len(rounds))
        messages = first_of_each_timeslot(regions, number, timeslots, own_room, detail.message_share)
        rounds[number], room = _Packed(view, messages), max(0, room - len(messages))
    return rounds


def _pack_view(db: sqlite3.Connection, regions: Regions, number: int) -> str:
    return packed(to_json(read_round(db, number, regions)))

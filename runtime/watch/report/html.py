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
from ..overview_reader import OverviewReader
from ..page import build_page, packed
from ..round_view import read_round
from ..streets import read_streets
from .messages import STEPS_OF_COLUMNS, first_of_each_timeslot, first_of_round

MAX_ROUNDS = 30
MAX_BYTES = 8_000_000
"""Of a snapshot run's rounds, or of the messages in a world with time."""
MAX_TIMED_ROUNDS = 200
MAX_TIMED_VIEW_BYTES = 12_000_000
NOTEBOOK_SHARE = 0.15
"""The share of those bytes that a report gets in a notebook, whose file keeps every output."""


class _Packed(NamedTuple):
    """Each is packed by itself, so the browser unpacks only what it shows."""

    view: str
    messages: str

    @property
    def size(self) -> int:
        return len(self.view) + len(self.messages)


def write_report(store: Store, path: Path, wanted: Sequence[int] | None = None, alive: bool = False) -> None:
    write_whole(path, report_page(store, wanted, alive))


def report_page(store: Store, wanted: Sequence[int] | None, alive: bool, share: float = 1.0) -> str:
    """Totals cover the whole run. Rounds in detail are taken from `wanted`, or from all."""
    db, overview = store.db, OverviewReader().read(store, alive)
    numbers, day = [own for own in store.rounds() if wanted is None or own in wanted], overview.day
    if regions_in(db):
        numbers = []
    report = {
        "format": 1,
        "overview": overview.model_dump(),
        "stored_rounds": len(store.rounds()),
        "columns": STEPS_OF_COLUMNS,
        "rounds": _in_a_row(db, numbers, day.timeslots, share) if day else _spread(db, numbers, share),
        "streets": packed(to_json(read_streets(db))),
    }
    return build_page(report)


def _spread(db: sqlite3.Connection, numbers: Sequence[int], share: float) -> dict[int, _Packed]:
    def pack(number: int) -> _Packed:
        return _Packed(_pack_view(db, number), first_of_round(db, number, share))

    if not numbers:
        return {}
    rounds = {numbers[0]: (first := pack(numbers[0]))}
    most_bytes = int(share * MAX_BYTES)
    room = most_bytes - first.size
    # The first round tells how many will fit, so that they can be spread over the whole run.
    fitting = max(2, min(MAX_ROUNDS, most_bytes // first.size))
    for number in reversed(thin(numbers, fitting)[1:]):
        own = pack(number)
        if own.size > room:
            break
        rounds[number], room = own, room - own.size
    return rounds


def _in_a_row(
    db: sqlite3.Connection, numbers: Sequence[int], timeslots: int, share: float
) -> dict[int, _Packed]:
    """A day should play without gaps, so it is the messages that give way."""
    views: dict[int, str] = {}
    room = int(share * MAX_TIMED_VIEW_BYTES)
    for number in numbers[:MAX_TIMED_ROUNDS]:
        view = _pack_view(db, number)
        if views and len(view) > room:
            break
        views[number], room = view, room - len(view)
    rounds: dict[int, _Packed] = {}
    room = int(share * MAX_BYTES)
    for number, view in views.items():
        messages = first_of_each_timeslot(db, number, timeslots, room // (len(views) - len(rounds)))
        rounds[number], room = _Packed(view, messages), max(0, room - len(messages))
    return rounds


def _pack_view(db: sqlite3.Connection, number: int) -> str:
    return packed(to_json(read_round(db, number)))

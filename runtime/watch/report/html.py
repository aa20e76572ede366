"""A run's page with its data inside, bounded in size however long the run was."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

from pydantic_core import to_json

from ....edge.files import write_whole
from ...store.store import Store
from ..overview import thin
from ..overview_reader import OverviewReader
from ..page import build_page, packed
from ..round_view import read_round
from ..selection import COLUMNS
from ..streets import read_streets

MAX_ROUNDS = 30
MAX_BYTES = 8_000_000
MAX_ROUND_MESSAGES = 100_000
MAX_ROUND_BODY_BYTES = 20_000_000

_COLUMNS = [name for name in COLUMNS if name not in ("id", "round", "measured_s", "ecoi_measured_j")]
# In whole millionths these take a third of the room, and are finer than the table shows them.
_SCALED, _STEPS = ("at_s", "delay_s", "energy_j", "doi_measured_s"), 1_000_000


def write_report(store: Store, path: Path, wanted: Sequence[int] | None = None, alive: bool = False) -> None:
    """Totals cover the whole run. Rounds in detail are taken from `wanted`, or from all."""
    overview = OverviewReader().read(store, alive)
    numbers = range(1, overview.round + 1) if wanted is None else wanted
    rounds = _embed(store, numbers)
    report = {
        "format": 1,
        "overview": overview.model_dump(),
        "columns": {name: _STEPS if name in _SCALED else None for name in _COLUMNS},
        "rounds": rounds,
        "streets": packed(to_json(read_streets(store.db))),
    }
    write_whole(path, build_page(report))


def _embed(store: Store, numbers: Sequence[int]) -> dict[int, str]:
    if not numbers:
        return {}
    rounds = {numbers[0]: _pack(store, numbers[0])}
    room = MAX_BYTES - len(rounds[numbers[0]])
    # The first round tells how many will fit, so that they can be spread over the whole run.
    fitting = max(2, min(MAX_ROUNDS, MAX_BYTES // len(rounds[numbers[0]])))
    for number in reversed(thin(numbers, fitting)[1:]):
        text = _pack(store, number)
        if len(text) > room:
            break
        rounds[number], room = text, room - len(text)
    return rounds


def _pack(store: Store, number: int) -> str:
    """Each round is packed by itself, so the browser unpacks only the one that it shows."""
    db, view = store.db, read_round(store.db, number)
    count, size = db.execute(
        "SELECT count(*), total(bytes) FROM messages WHERE round = ?", (number,)
    ).fetchone()
    kept = min(count, MAX_ROUND_MESSAGES)
    if size > MAX_ROUND_BODY_BYTES:
        sizes = db.execute("SELECT bytes FROM messages WHERE round = ? ORDER BY id LIMIT ?", (number, kept))
        kept = bisect_right(list(accumulate(size for (size,) in sizes)), MAX_ROUND_BODY_BYTES)
    # Like stands beside like in a column, which packs better.
    lists = ", ".join(
        f"json_group_array({f'CAST({name} * {_STEPS} + 0.5 AS INTEGER)' if name in _SCALED else name})"
        for name in _COLUMNS
    )
    query = f"SELECT {lists} FROM (SELECT * FROM messages WHERE round = ? ORDER BY id LIMIT ?)"
    columns = ",".join(db.execute(query, (number, kept)).fetchone())
    text = f'{{"view":{to_json(view).decode()},"count":{count},"columns":[{columns}]}}'
    return packed(text.encode())

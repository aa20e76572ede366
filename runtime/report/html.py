"""A run's page with its data inside, bounded in size however long the run was."""

import zlib
from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path

from pydantic_core import to_json

from ..store.folder import write_whole
from ..store.store import Store
from ..watch.page import build_page
from ..watch.round_view import read_round
from ..watch.selection import COLUMNS
from ..watch.survey import Survey
from ..watch.thinning import thin

MAX_ROUNDS = 30
MAX_BYTES = 8_000_000
MAX_ROUND_MESSAGES = 100_000
MAX_ROUND_BODY_BYTES = 20_000_000

# Rounded to what the table shows, they take a third of the room.
_ROUNDED = {"at_s": 5, "delay_s": 5, "energy_j": 5, "measured_s": 5}
_FIELDS = ", ".join(f"round({name}, {_ROUNDED[name]})" if name in _ROUNDED else name for name in COLUMNS)


def write_report(store: Store, path: Path, wanted: Sequence[int] | None = None, alive: bool = False) -> None:
    """Totals cover the whole run. Rounds in detail are taken from `wanted`, or from all."""
    overview = Survey().read(store, alive)
    numbers = range(1, overview.round + 1) if wanted is None else wanted
    rounds = _embed(store, numbers)
    report = {"format": 1, "overview": overview.model_dump(), "columns": COLUMNS, "rounds": rounds}
    write_whole(path, build_page(report))


def _embed(store: Store, numbers: Sequence[int]) -> dict[int, str]:
    if not numbers:
        return {}
    rounds = {numbers[0]: _pack(store, numbers[0])}
    room = MAX_BYTES - len(rounds[numbers[0]])
    # The first round tells how many will fit, so that they can be spread over the whole run.
    fitting = max(2, min(MAX_ROUNDS, MAX_BYTES // len(rounds[numbers[0]])))
    for number in reversed(thin(numbers, fitting)[1:]):
        packed = _pack(store, number)
        if len(packed) > room:
            break
        rounds[number], room = packed, room - len(packed)
    return rounds


def _pack(store: Store, number: int) -> str:
    """Each round is packed by itself, so the browser unpacks only the one that it shows."""
    db = store.db
    (count,) = db.execute("SELECT count(*) FROM messages WHERE round = ?", (number,)).fetchone()
    query = f"SELECT {_FIELDS} FROM messages WHERE round = ? ORDER BY id LIMIT ?"
    rows, room = [], MAX_ROUND_BODY_BYTES
    for row in db.execute(query, (number, MAX_ROUND_MESSAGES)):
        if (room := room - row["bytes"]) < 0:
            break
        rows.append(tuple(row))
    # Like stands beside like in a column, which packs better.
    data = {"view": read_round(db, number), "count": count, "columns": list(zip(*rows, strict=True))}
    return b64encode(zlib.compress(to_json(data), 2)).decode()

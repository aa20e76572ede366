"""A round's messages as curves of a fixed size."""

import sqlite3

import numpy as np

from ...actors.record import Record
from ..store.summary import STAGES

_POINTS = 160
_SHORTEST_MS = 0.01


class Curves(Record):
    """Named curves over the same values of `x`."""

    x: list[float]
    y: dict[str, list[float]]


def signalling_curves(db: sqlite3.Connection, number: int) -> tuple[Curves, Curves]:
    """DoI and ECoI of each stage as they add up, over the seconds of the round."""
    query = "SELECT at_s, delay_s, energy_j FROM messages WHERE round = ? AND stage = ? AND delay_s NOT NULL"
    stages = {stage: _table(db, query + " ORDER BY at_s", (number, stage), 3) for stage in STAGES}
    ends_s = [rows[-1, 0] for rows in stages.values() if len(rows)]
    times_s = np.linspace(0, max(1e-3, *ends_s), _POINTS) if ends_s else np.empty(0)

    def added_up(column: int) -> Curves:
        sums = {
            stage: np.append(0, rows[:, column].cumsum())[rows[:, 0].searchsorted(times_s, side="right")]
            for stage, rows in stages.items()
        }
        return Curves(x=times_s.round(6).tolist(), y={name: y.round(4).tolist() for name, y in sums.items()})

    return added_up(1), added_up(2)


def delay_curves(db: sqlite3.Connection, number: int) -> Curves:
    """The percentage of answered requests whose delay, modelled or measured, is within `x` milliseconds."""
    query = "SELECT delay_s, measured_s FROM messages WHERE round = ? AND measured_s NOT NULL"
    delays_ms = np.maximum(np.sort(_table(db, query, (number,), 2), axis=0) * 1000, _SHORTEST_MS)
    if not len(delays_ms):
        return Curves(x=[], y={})
    marks_ms = np.geomspace(delays_ms.min() / 1.5, delays_ms.max() * 1.5, _POINTS)
    shares = [100 * column.searchsorted(marks_ms, side="right") / len(column) for column in delays_ms.T]
    modelled, measured = (share.round(2).tolist() for share in shares)
    return Curves(x=marks_ms.round(6).tolist(), y={"modelled": modelled, "measured": measured})


def _table(db: sqlite3.Connection, query: str, values: tuple[object, ...], columns: int) -> np.ndarray:
    return np.array(list(map(tuple, db.execute(query, values))), dtype=float).reshape(-1, columns)

"""A round's figures as curves of a fixed size."""

import sqlite3
from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from ...actors.record import Record
from ..store.summary import STAGES

_POINTS = 160
_SMALLEST = 0.01
"""A log scale has no place for 0."""


class Curves(Record):
    """Named curves over the same values of `x`."""

    x: list[float]
    y: dict[str, list[float]]


def read_interactions(stores: Iterable[sqlite3.Connection], number: int) -> np.ndarray:
    """In the order of sending: time, modelled delay and energy, time until the answer or -1, and stage.

    A city's round has 200,000, so they are read once, and straight into an array.
    """
    stage = " ".join(f"WHEN '{name}' THEN {index}" for index, name in enumerate(STAGES))
    query = f"""SELECT at_s, delay_s, energy_j, coalesce(measured_s, -1), CASE stage {stage} ELSE -1 END
                FROM messages WHERE round = ? AND delay_s NOT NULL"""
    cursors = [db.cursor() for db in stores]
    for cursor in cursors:
        cursor.row_factory = None
        cursor.execute(query, (number,))
    rows = np.fromiter(chain.from_iterable(chain(*cursors)), float).reshape(-1, 5)
    return rows[rows[:, 0].argsort(kind="stable")]


def signalling_curves(interactions: np.ndarray) -> tuple[Curves, Curves]:
    """DoI and ECoI of each stage as they add up, over the seconds of the round."""
    stages = {stage: interactions[interactions[:, 4] == index] for index, stage in enumerate(STAGES)}
    ends_s = [rows[-1, 0] for rows in stages.values() if len(rows)]
    times_s = np.linspace(0, max(1e-3, *ends_s), _POINTS) if ends_s else np.empty(0)

    def added_up(column: int) -> Curves:
        sums = {
            stage: np.append(0, rows[:, column].cumsum())[rows[:, 0].searchsorted(times_s, side="right")]
            for stage, rows in stages.items()
        }
        return Curves(x=times_s.round(6).tolist(), y={name: y.round(4).tolist() for name, y in sums.items()})

    return added_up(1), added_up(2)


def delay_curves(interactions: np.ndarray) -> Curves:
    """The percentage of answered requests whose delay, modelled or measured, is within `x` milliseconds."""
    _, modelled_ms, _, measured_ms, _ = 1000 * interactions[interactions[:, 3] >= 0].T
    return shares_within({"modelled": modelled_ms, "measured": measured_ms})


def shares_within(samples: Mapping[str, ArrayLike]) -> Curves:
    """The percentage of each sample that is at most `x`, on a log scale. An empty sample is left out."""
    ordered = {
        name: np.maximum(np.sort(values), _SMALLEST) for name, values in samples.items() if np.size(values)
    }
    if not ordered:
        return Curves(x=[], y={})
    low, high = min(own[0] for own in ordered.values()), max(own[-1] for own in ordered.values())
    marks = np.geomspace(low / 1.5, high * 1.5, _POINTS).round(6)
    shares = {name: 100 * own.searchsorted(marks, side="right") / len(own) for name, own in ordered.items()}
    return Curves(x=marks.tolist(), y={name: share.round(2).tolist() for name, share in shares.items()})

"""The fixes of a trace, put in order."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from ...phrases import counted, quoted
from ...trace import DAY_S
from ..grid import time_at, without_strays
from ..projection import Floats, Origin
from ..table import Table
from ..time_columns import TimeColumns
from ..undated import UNDATED_START_S
from .fix_users import FixUsers

_APART_M = 1_000
"""Fixes with one time may differ where times are rounded, but not by this much."""


@dataclass(frozen=True)
class Tracks:
    """All users' fixes. A fix is one user's position at one time."""

    ids: tuple[str, ...]
    """Of the users, as the file names them. Each has at least one fix."""
    user: NDArray[np.int64]
    """For each fix, an index into `ids`. Fixes are sorted by user, then time. A user has one at a time."""
    at_s: Floats
    """Seconds since `start`, none below zero."""
    xy_m: Floats
    """In the frame of the sites and the roads."""
    start: datetime
    """On the local clock: the second of the first fix, or a midnight for a file that has no dates."""
    notes: tuple[str, ...] = ()
    origin: Origin | None = None
    """The origin of `xy_m` for a file in degrees. None for a file of x and y."""


@dataclass(frozen=True)
class Fixes:
    """One for each row, in the order of the file."""

    ids: list[str]
    user: NDArray[np.int32]
    """-1 where the row names none."""
    times_s: Floats
    """Since 1970."""
    xy_m: Floats
    """NaN where the position is left out."""
    lines: NDArray[np.integer]
    origin: Origin | None
    undated: bool


def as_tracks(table: Table, fixes: Fixes, users: FixUsers, time: TimeColumns | None) -> Tracks:
    """`time` is None where the format leaves no choice of columns."""
    kept = without_strays(table, fixes.times_s.astype(np.int64), fixes.lines.data)
    rows = np.flatnonzero(kept & (fixes.user >= 0) & ~np.isnan(fixes.xy_m[:, 0]))
    if not len(rows):
        raise table.error("no row has a time, a user and a position.")
    rows = _without_repeats(table, fixes, rows[np.lexsort((fixes.times_s[rows], fixes.user[rows]))], users)
    present = np.bincount(fixes.user[rows], minlength=len(fixes.ids)) > 0
    if present.sum() == len(rows):
        raise table.error(f"no user has fixes at two times, so nobody moves.{users.advice}")
    ids = tuple(name for name, own in zip(fixes.ids, present, strict=True) if own)
    at_s = fixes.times_s[rows]
    start_s = int(np.floor(at_s.min()))
    if fixes.undated:
        start_s = min(UNDATED_START_S, start_s // DAY_S * DAY_S)
    at_s -= start_s
    at_s.round(6, out=at_s)  # Times since 1970 are no finer.
    read = f"Read {len(rows):,} fixes of {counted(len(ids), 'user')}"
    if time:
        read += f", with the time in {' and '.join(quoted(table.header[own]) for own in time.columns)}"
    notes = (*table.notes, f"{read}.{users.choice if time else ''}")
    user = (np.cumsum(present) - 1)[fixes.user[rows]]
    return Tracks(ids, user, at_s, fixes.xy_m[rows], time_at(start_s), notes, fixes.origin)


def _without_repeats(
    table: Table, fixes: Fixes, rows: NDArray[np.int64], users: FixUsers
) -> NDArray[np.int64]:
    """Of a user's fixes at one time, the first in the file is kept."""
    again = np.flatnonzero((np.diff(fixes.user[rows]) == 0) & (np.diff(fixes.times_s[rows]) < 2e-6))
    if not len(again):
        return rows
    before, repeats = rows[again], rows[again + 1]
    apart_m = np.hypot(*(fixes.xy_m[repeats] - fixes.xy_m[before]).T)
    if 10 * (apart_m > _APART_M).sum() > len(rows):
        pair = int((apart_m > _APART_M).argmax())
        raise table.error(
            f"{quoted(fixes.ids[fixes.user[before[pair]]])} is {apart_m[pair]:,.0f} m from where "
            f"{table.place(fixes.lines[before[pair]])} has it at the same time, and over a tenth of the "
            f"fixes are like that.{users.advice}",
            fixes.lines[repeats[pair]],
        )
    table.notes.append(
        f"Left out {counted(len(repeats), 'position')} at a time at which the user already has one "
        f"(first on {table.place(fixes.lines[repeats.min()])})."
    )
    return np.delete(rows, again + 1)

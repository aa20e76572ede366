"""The time of each fix.

Unlike demand, a trace keeps fractions of a second, and keeps to the clock of its first fix. Following
daylight saving would put a user in two places for an hour.
"""

from array import array
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...limits import MAX_STEPS
from ..labels import Labels
from ..projection import Floats
from ..row_times import Offsets, row_times
from ..table import Table
from ..ten_minutes import to_ten_minutes
from ..time_columns import TimeColumns
from ..times import read_clocks
from ..undated import UNDATED, UNDATED_START_S
from ..zones import to_local_clock

_MAX_TEXTS = MAX_STEPS // 5
"""Of ten minutes each, so 19 years."""
_EARLIEST_S = 20 * 365 * 86_400
"""A receiver that has no time yet writes one in 1970 or 1980, which must not set the clock."""


class FixTimes(Protocol):
    """As `RowTimes`, but to fractions of a second."""

    def add(self, line: int, cells: list[str]) -> None: ...

    def finish(self, user: NDArray[np.int32], lines: Sequence[int]) -> tuple[Floats, bool]:
        """Seconds since 1970, and whether the file has no dates."""
        ...


def fix_times(table: Table, time: TimeColumns) -> FixTimes:
    if time.form == "offsets":
        return _Counted(table, time)
    return (_Clocks if time.form == "clocks" else _Dates)(table, time)


class _Counted:
    """Times as numbers."""

    def __init__(self, table: Table, time: TimeColumns) -> None:
        self._table, self._offsets = table, Offsets(table, time.columns[0])
        self.add = self._offsets.add

    def finish(self, user: NDArray[np.int32], lines: Sequence[int]) -> tuple[Floats, bool]:
        offsets_s, is_unix = self._offsets.exact_s(lines)
        times_s = offsets_s.astype(np.float64, copy=False)
        if not is_unix:
            return times_s + UNDATED_START_S, True
        first_s = np.array([times_s.min(where=times_s > _EARLIEST_S, initial=times_s.max())], np.int64)
        return times_s + (to_local_clock(self._table, first_s, np.zeros(1)) - first_s), False


class _Written:
    """Times as text. Each is cut to ten minutes so that texts repeat, and the rest is kept as a number."""

    def __init__(self, table: Table, time: TimeColumns) -> None:
        self._table, self._time, self._rests_s = table, time, array("d")

    def _cut(self, cells: list[str]) -> str:
        text, rest_s, decimals = to_ten_minutes(self._time.text(cells).strip())
        self._rests_s.append(float(f"{rest_s}.{decimals}") if decimals else rest_s)
        return text


class _Dates(_Written):
    """Dates with a time of day."""

    def __init__(self, table: Table, time: TimeColumns) -> None:
        super().__init__(table, time)
        self._labels = Labels(table, "times", _MAX_TEXTS)

    def add(self, line: int, cells: list[str]) -> None:
        self._labels.add(line, self._cut(cells))

    def finish(self, user: NDArray[np.int32], lines: Sequence[int]) -> tuple[Floats, bool]:
        times_s, offsets_s = read_clocks(self._table, self._labels.first_lines)
        times_s = times_s.round(3)  # A spreadsheet's count of days is no finer.
        if (aware := ~np.isnan(offsets_s)).any():
            whole_s = times_s[aware].astype(np.int64)
            shifts_s = to_local_clock(self._table, whole_s, offsets_s[aware]) - whole_s + offsets_s[aware]
            instants_s = times_s[aware] - offsets_s[aware]
            first = np.where(instants_s > _EARLIEST_S, instants_s, np.inf).argmin()
            times_s[aware] = instants_s + shifts_s[first]
        if undated := self._time.form == "days":
            self._table.notes.append(UNDATED)
        return times_s[np.asarray(self._labels.codes)] + np.asarray(self._rests_s), undated


class _Clocks(_Written):
    """Times of day alone."""

    def __init__(self, table: Table, time: TimeColumns) -> None:
        super().__init__(table, time)
        self._clocks = row_times(table, replace(time, text=self._cut), _MAX_TEXTS)
        self.add = self._clocks.add

    def finish(self, user: NDArray[np.int32], lines: Sequence[int]) -> tuple[Floats, bool]:
        """Where users take turns, the file has one clock, and a user may first appear after midnight."""
        one_by_one = np.count_nonzero(np.diff(user)) < len(np.unique(user))
        return self._clocks.finish(user if one_by_one else None, lines) + np.asarray(self._rests_s), True

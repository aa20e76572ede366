"""The time of each row, collected as the rows are read: one class for each form that times can have."""

from array import array
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..phrases import quoted
from ..steps import describe_step
from .advice import one_of
from .clock_faults import Seconds, Series, by_series, count_within, in_listed_order
from .labels import Labels
from .numbers import Numbers
from .periods import start_of
from .stamps import clock_seconds
from .table import Table
from .ten_minutes import to_ten_minutes
from .time_columns import TimeColumns
from .times import read_times
from .undated import NAMED_UNITS_S, UNDATED, UNDATED_START_S
from .zones import to_local_clock

_LONGEST_TRACE_S = 20 * 365 * 86_400
_BLOCK_ROWS = 500_000


class RowTimes(Protocol):
    """Is given each row, and works out all their times at the end, with the whole column in view."""

    def add(self, line: int, cells: list[str]) -> None: ...

    def finish(self, series: Series, lines: Sequence[int]) -> Seconds:
        """Seconds since 1970 on the local clock. `series` says which series each row belongs to."""
        ...


def row_times(table: Table, time: TimeColumns, limit: int) -> RowTimes:
    if time.form == "offsets":
        return Offsets(table, time.columns[0])
    if time.form == "rows":
        return _RowOrder(table)
    if time.form == "days":
        table.notes.append(UNDATED)
    if time.form == "clocks":
        return _Clocks(table, time, limit)
    return (_Moments if table.options.layout == "events" else _Dates)(table, time, limit)


class _Written:
    """Times as text, of which each distinct one is read only once."""

    def __init__(self, table: Table, time: TimeColumns, limit: int) -> None:
        self._table, self._text, self._labels = table, time.text, Labels(table, "times", limit)

    def add(self, line: int, cells: list[str]) -> None:
        self._labels.add(line, self._text(cells))


class _Dates(_Written):
    """Dates, with or without a time of day."""

    def finish(self, series: Series, lines: Sequence[int]) -> Seconds:
        times_s = read_times(self._table, self._labels.first_lines)[np.asarray(self._labels.codes)]
        return in_listed_order(self._table, times_s, series, lines)


class _Moments(_Written):
    """Nearly each row of a log has a time of its own. Cut down to ten minutes, they repeat."""

    def __init__(self, table: Table, time: TimeColumns, limit: int) -> None:
        super().__init__(table, time, limit)
        self._rests_s, self._has_own_date = array("h"), len(time.columns) > 1

    def add(self, line: int, cells: list[str]) -> None:
        text, rest_s, _ = to_ten_minutes(self._text(cells))
        self._labels.add(line, text)
        self._rests_s.append(rest_s)

    def finish(self, series: Series, lines: Sequence[int]) -> Seconds:
        times_s: Seconds = read_times(self._table, self._labels.first_lines)[np.asarray(self._labels.codes)]
        times_s += np.asarray(self._rests_s)
        return in_listed_order(self._table, times_s, None, lines) if self._has_own_date else times_s


class _Clocks(_Written):
    """Times of day alone. A new day starts where the clock goes back by more than daylight saving does."""

    def finish(self, series: Series, lines: Sequence[int]) -> Seconds:
        table, clocks_s = self._table, []
        for text, line in self._labels.first_lines.items():
            if (seconds := clock_seconds(start_of(text))) is None:
                raise table.error(f"{quoted(text)} is not a time of day, as the others are.", line)
            clocks_s.append(int(seconds))
        times_s: Seconds = np.array(clocks_s, np.int64)[np.asarray(self._labels.codes)]
        order, same = by_series(series, len(times_s))
        times_s[order] += 86_400 * count_within(np.diff(times_s[order]) < -3600, same)
        table.notes.append(f"{UNDATED} A new day starts where the clock goes back.")
        return times_s + UNDATED_START_S


class Offsets:
    """Times as numbers: counted from the start of the trace, or Unix time."""

    def __init__(self, table: Table, column: int) -> None:
        self._table, self._column, self._numbers = table, column, Numbers(table, [column])
        self.add = self._numbers.add

    def finish(self, series: Series, lines: Sequence[int]) -> Seconds:
        offsets_s, is_unix = self.exact_s(lines)
        # A tenth of a microsecond keeps 0.29 * 100 from falling short of its second.
        rounding = 1e-7 if self._table.options.layout == "events" else 0.5
        times_s: Seconds = np.floor(offsets_s + rounding, out=offsets_s).astype(np.int64)
        if not is_unix:
            return times_s + UNDATED_START_S
        tens, rows = np.unique(times_s // 600, return_inverse=True)
        shifts_s = to_local_clock(self._table, tens * 600, np.zeros(len(tens))) - tens * 600
        return np.asarray(times_s + shifts_s[rows])

    def exact_s(self, lines: Sequence[int]) -> tuple[NDArray[np.floating], bool]:
        """Also whether they are Unix time. If not, they count from the start."""
        table, offsets = self._table, self._numbers.finish()[:, 0]
        for row in np.flatnonzero(np.isnan(offsets))[:1]:
            raise table.error("the time is missing.", lines[row])
        unit_s, advice = self._unit_s(offsets)
        offsets *= unit_s
        if not np.abs(offsets).max() < 1e11:
            units = one_of("time_unit", ["ms", "us", "ns"])
            raise table.error(
                f"these times are too large. Name their unit with {units}.", column=self._column
            )
        if np.median(offsets[:: len(offsets) // _BLOCK_ROWS + 1]) > _LONGEST_TRACE_S:
            return offsets, True
        unit = describe_step(int(unit_s)) if unit_s >= 1 else f"{unit_s:g} s"
        table.notes.append(f"{UNDATED} {quoted(table.header[self._column])} counts units of {unit}.{advice}")
        return offsets, False

    def _unit_s(self, offsets: NDArray[np.floating]) -> tuple[float, str]:
        table, options = self._table, self._table.options
        if options.time_unit_s:
            table.used.add("time_unit")
            return options.time_unit_s, ""
        if named_s := NAMED_UNITS_S.get(table.keys[self._column].rpartition("_")[2]):
            return named_s, ""
        gaps = np.diff(np.unique(offsets[:_BLOCK_ROWS]))
        if options.layout != "events" and len(gaps) and np.median(gaps) == 1:
            raise table.error(
                "there is no column of dates, and this one counts 1, 2, 3. Say how long each is, as in "
                f"{one_of('time_unit', ['h', '5min', 's'])}.",
                column=self._column,
            )
        return 1.0, " data.time_unit names another."


class _RowOrder:
    """No times at all. Each row of a series is the next step."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def add(self, line: int, cells: list[str]) -> None:
        pass

    def finish(self, series: Series, lines: Sequence[int]) -> Seconds:
        step_s, (order, same) = self._table.options.step_s or 0, by_series(series, len(lines))
        times_s = np.empty(len(lines), np.int64)
        times_s[order] = UNDATED_START_S + step_s * count_within(same, same)
        self._table.notes.append(f"{UNDATED} Each row is one step of {describe_step(step_s)}.")
        for row in np.flatnonzero(np.diff(lines) > 1)[:1]:
            self._table.notes.append(
                f"Empty rows are not steps (first on {self._table.place(lines[row] + 1)}). "
                "For a step without a value, write NA."
            )
        return times_s

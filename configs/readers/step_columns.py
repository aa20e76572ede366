"""Demand with a column for each step, and a row for each site, or for each site and day."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_SERIES, MAX_STEPS, MAX_VALUES
from ..phrases import counted, listed, quoted
from ..steps import describe_step
from ..trace import DAY_S, DemandTrace
from .advice import one_of, setting
from .cells import SITE_NOUNS, TOTALS, clean, column_key, matching
from .clock_faults import Seconds
from .grid import fit_grid
from .labels import Labels
from .numbers import Numbers, is_number, read_number
from .periods import start_of
from .series import as_trace, demand_values, require_size
from .stamps import clock_seconds, read_stamp
from .table import Table
from .time_columns import TimeColumns, day_by_number, is_time_of_day
from .times import read_times
from .undated import UNDATED, UNDATED_START_S

_LEAST_COLUMNS = 12
_MINUTES_A_DAY = 1440
_MAX_LABEL_COLUMNS = 12
_UNIT_PREFIX = re.compile(r"^(t|minute|min|m|hour|hr|h|day|d)[_ ]?", re.IGNORECASE)
_ANY_WORDS = re.compile(r"^[^\W\d]+ ?|(?<=\d)-\d+$")


class StepColumns(NamedTuple):
    """The columns that are steps, and how their names say so."""

    columns: list[int]
    form: Literal["dates", "clocks", "numbers"]
    day: TimeColumns | None = None
    """Each row's date, where the columns are times of day."""


def find_step_header(rows: list[list[str]]) -> int | None:
    """Its other cells are names, or else it could be the first row of a file without a header."""
    for index, cells in enumerate(rows[:10]):
        steps = _steps_in(cells)
        if steps and 0 not in steps.columns and not is_number(cells[0]):
            below = [row for row in rows[index + 1 :] if len(row) > steps.columns[-1]]
            if below and not all(_steps_in(row) for row in below[:3]):
                return index
    return None


def _steps_in(header: Sequence[str], prefix: re.Pattern[str] = _UNIT_PREFIX) -> StepColumns | None:
    clocks = [column for column, cell in enumerate(header) if is_time_of_day(cell)]
    if len(clocks) >= _LEAST_COLUMNS:
        return StepColumns(clocks, "clocks")
    dates = [c for c, cell in enumerate(header) if not is_number(cell) and read_stamp(start_of(cell))]
    if len(dates) >= 2:
        return StepColumns(dates, "dates")
    readings = (read_number(prefix.sub("", clean(cell))) for cell in header)
    numbers = {column: own.value for column, own in enumerate(readings) if own and own.value >= 0}
    counts_up = (
        all(b == a + 1 for a, b in pairwise(numbers.values())) and min(numbers.values(), default=2) < 2
    )
    return StepColumns(list(numbers), "numbers") if len(numbers) >= _LEAST_COLUMNS and counts_up else None


def step_columns(table: Table, time: TimeColumns | None) -> StepColumns | None:
    """Beside a column of times, numbered columns are sites, unless `data.time_unit` has no other use."""
    options = table.options
    if options.layout or options.columns:
        return None
    if time is None:
        steps = _steps_in(table.header)
        return steps if steps and (steps.form != "numbers" or 0 not in steps.columns) else None
    steps = _steps_in(table.header, _ANY_WORDS if options.time_unit else _UNIT_PREFIX)
    if time.form == "offsets" and table.keys[time.columns[0]] == "day":
        time = day_by_number(time.columns[0])
    elif time.form != "dates":
        return None
    if steps is None or steps.form == "dates":
        return None
    are_minutes = time.form == "days" and len(steps.columns) == _MINUTES_A_DAY
    return steps._replace(day=time) if steps.form == "clocks" or options.time_unit or are_minutes else None


def read_step_columns(table: Table, steps: StepColumns) -> DemandTrace:
    day = steps.day
    if table.options.value_column:
        raise table.error("each column is a step, so there is no data.value_column to choose. Leave it out.")
    chosen, taken = table.chosen("site_column"), {*steps.columns, *(day.columns if day else ())}
    others = [column for column in range(len(table.header)) if column not in taken][:_MAX_LABEL_COLUMNS]
    labels = {column: Labels(table, "rows", MAX_STEPS) for column in (others if chosen is None else [chosen])}
    numbers, days = Numbers(table, steps.columns, single_precision=True), Labels(table, "days", MAX_STEPS)

    def is_data(cells: list[str]) -> bool:
        return is_number(cells[steps.columns[0]]) and not TOTALS.fullmatch(column_key(cells[0]))

    for line, cells in table.rows(is_data, drop_cut_line=True):
        if len(numbers.lines) * len(steps.columns) > MAX_VALUES:
            raise table.error(f"more than {MAX_VALUES:,} values, which is the limit.", line)
        numbers.add(line, cells)
        days.add(line, day.text(cells) if day else "")
        for column, own in labels.items():
            own.add(line, cells[column])
    values = demand_values(table, numbers)
    names, series = _series(table, labels, len(values), len(days.first_lines), bool(day))
    columns_s = _column_times_s(table, steps, dated=bool(day))
    days_s = read_times(table, days.first_lines) if day else np.zeros(1, np.int64)
    require_size(table, len(days_s) * len(columns_s), len(names))
    lines = np.repeat(list(days.first_lines.values()), len(columns_s)).tolist()
    grid = fit_grid(table, np.add.outer(days_s, columns_s).ravel(), None, lines)
    require_size(table, grid.length, len(names))
    row_steps = grid.steps.reshape(len(days_s), -1)
    placed = _place(table, values, series, np.asarray(days.codes), row_steps, (grid.length, len(names)))
    return as_trace(table, grid, names, placed)


def _column_times_s(table: Table, steps: StepColumns, dated: bool) -> Seconds:
    options, cells = table.options, [table.header[column] for column in steps.columns]
    if steps.form == "dates":
        distinct = dict.fromkeys(cells, table.header_line or 1)
        times_s = dict(zip(distinct, read_times(table, distinct), strict=True))
        return np.array([times_s[cell] for cell in cells], np.int64)
    if steps.form == "clocks":
        clocks_s = np.array([clock_seconds(start_of(cell)) or 0 for cell in cells], np.int64)
        offsets_s = clocks_s + DAY_S * np.r_[0, np.cumsum(np.diff(clocks_s) < 0)]
    else:
        table.used.add("time_unit")
        step_s = int(options.time_unit_s or (60 if len(cells) == _MINUTES_A_DAY else options.step_s or 0))
        if not step_s:
            units = ["h", "min"] if len(cells) == 24 else ["min", "h"]
            raise table.error(
                f"the columns {quoted(cells[0])} to {quoted(cells[-1])} seem to be steps. "
                f"Say how long each is, as in {one_of('time_unit', units)}. "
                "If they are sites, use --set data.layout=wide.",
                table.header_line,
            )
        table.notes.append(f"Read each of {len(cells):,} columns as a step of {describe_step(step_s)}.")
        offsets_s = step_s * np.arange(len(cells))
    if not dated or (steps.day and steps.day.form == "days"):
        table.notes.append(UNDATED)
    return np.asarray(offsets_s + (0 if dated else UNDATED_START_S), np.int64)


def _series(
    table: Table, labels: dict[int, Labels], rows: int, days: int, dated: bool
) -> tuple[list[str], NDArray[np.int32]]:
    """The column with the most names tells the rows apart. Where each day has one row, none is needed."""
    counts = {column: len(own.first_lines) for column, own in labels.items()}
    named = [
        column for column in matching(table.keys, rf".*({SITE_NOUNS}|function|id|name).*") if column in counts
    ]
    if table.options.site_column is None:
        worded = [c for c in counts if c in named or not all(map(is_number, labels[c].first_lines))]
        counts = {} if dated and rows == days else {c: counts[c] for c in worded or list(counts)[:1]}
    if not counts:
        return ["demand"], np.zeros(rows, np.int32)
    site = max(counts, key=lambda column: (counts[column], column in named))
    if counts[site] > MAX_SERIES:
        fewer = [table.header[c] for c in sorted(counts, key=lambda c: -counts[c]) if counts[c] <= MAX_SERIES]
        advice = (
            f" Add them up with {setting('site_column', fewer[0])} --set data.repeats=sum." if fewer else ""
        )
        raise table.error(f"{counts[site]:,} series; the limit is {MAX_SERIES:,}.{advice}", column=site)
    if others := [table.header[column] for column in labels if column != site and table.header[column]]:
        table.notes.append(f"Named the series by {quoted(table.header[site])}, and not by {listed(others)}.")
    labels[site].require_names(site)
    return labels[site].sorted()


def _place(
    table: Table,
    values: NDArray[np.floating],
    series: NDArray[np.int32],
    days: NDArray[np.int32],
    steps_by_day: NDArray[np.int64],
    shape: tuple[int, int],
) -> NDArray[np.float32]:
    rule, repeats = table.options.repeats, len(series) - len(np.unique(np.c_[series, days], axis=0))
    if repeats and rule is None:
        raise table.error(
            f"an earlier row has the same site as {counted(repeats, 'row')}. To join them, use "
            "--set data.repeats=sum or --set data.repeats=mean."
        )
    # What is left out has the step -1, and so lands in a spare last row.
    totals, counts = (np.zeros((shape[1], shape[0] + 1), kind) for kind in (np.float32, np.int32))
    for row, own, day in zip(values, series, days, strict=True):
        known = ~np.isnan(row)
        np.add.at(totals[own], steps_by_day[day][known], row[known])
        np.add.at(counts[own], steps_by_day[day][known], 1)
    if repeats:
        table.used.add("repeats")
        table.notes.append(f"Took the {rule} of rows with the same site: {repeats:,} of {len(series):,}.")
    if rule != "sum":
        np.divide(totals, counts, out=totals, where=counts > 1)
    totals[counts == 0] = np.nan
    return np.ascontiguousarray(totals[:, :-1].T)

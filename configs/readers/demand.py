"""A demand log, wide or long, as a trace on a regular grid."""

import re
from array import array
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_SERIES, MAX_STEPS, MAX_VALUES
from ..read_options import DEFAULT_OPTIONS, ReadOptions
from ..trace import DemandTrace
from .cells import TOTALS, clean, column_key, counted, listed
from .grid import Grid, fit_grid
from .layout import Layout, find_layout
from .numbers import Numbers, is_number
from .opening import Kind, open_table
from .repeats import place_rows
from .table import Table
from .time_columns import TimeColumns, find_header, sample, time_columns
from .times import read_times

_DEMAND = Kind(
    "demand",
    find_header,
    "header row with a column of dates below it, such as 'time,site1,site2' or 'time,site,value' "
    "above rows that start with 2024-01-31 18:00",
)


def read_demand(path: str | Path, options: ReadOptions = DEFAULT_OPTIONS) -> DemandTrace:
    """Read a column for each site, or rows of time, site and value. What is missing becomes NaN."""
    with open_table(path, _DEMAND, options) as table:
        time = time_columns(table)
        layout = find_layout(table, time, options)
        numbers = Numbers(table, layout.values, options.decimal, single_precision=True)
        times, sites = _scan(table, time, layout, numbers)
    values = numbers.finish()
    _settle_negatives(table, numbers, values, options.negatives)
    times_s = read_times(table, times.first_lines, options)[np.asarray(times.codes)]
    if layout.site is None:
        names, series = [table.header[column] for column in layout.values], None
        _check_named(table, layout, values)
    else:
        names, series = _sorted_series(table, layout.site, sites)
        if options.layout is None:
            _check_really_long(table, layout, len(names), times_s)
        if layout.site_is_guess and len(names) == 1:
            # A column that never changes is a flag or a unit, and not the name of a site.
            names = [table.header[layout.values[0]] or names[0]]
    grid = fit_grid(table, times_s, series, numbers.lines)
    if grid.length * len(names) > MAX_VALUES:
        raise table.error(
            f"{len(names):,} series of {grid.length:,} steps; the limit is {MAX_VALUES:,} values."
        )
    placed = place_rows(table, grid, values, series, numbers.lines, options.repeats)
    del values, numbers
    names, placed = _without_empty_series(table, names, placed)
    _note_doubts(table, grid, names, placed)
    return DemandTrace(tuple(names), grid.start, grid.step_s, placed, tuple(table.notes))


class _Labels:
    """A column whose texts repeat, kept as one number a row so that each text is parsed once."""

    def __init__(self, table: Table, noun: str, limit: int) -> None:
        self.codes = array("i")
        self.first_lines: dict[str, int] = {}
        self._known: dict[str, int] = {}
        self._table, self._noun, self._limit = table, noun, limit

    def add(self, line: int, text: str) -> None:
        code = self._known.get(text)
        if code is None:
            code = self._known[text] = len(self._known)
            self.first_lines[text] = line
            if code >= self._limit:
                raise self._table.error(f"more than {self._limit:,} {self._noun}, which is the limit.", line)
        self.codes.append(code)


def _scan(table: Table, time: TimeColumns, layout: Layout, numbers: Numbers) -> tuple[_Labels, _Labels]:
    times = _Labels(table, "times", min(MAX_STEPS, MAX_VALUES // len(layout.values)))
    sites = _Labels(table, "series", MAX_SERIES)

    def is_data(cells: list[str]) -> bool:
        commented_out = cells[0].startswith(("# ", "//"))
        return time.has_time(cells) and not commented_out

    for line, cells in table.rows(is_data, drop_cut_line=True):
        numbers.add(line, cells)
        times.add(line, time.text(cells))
        if layout.site is not None:
            sites.add(line, cells[layout.site])
    return times, sites


def _settle_negatives(table: Table, numbers: Numbers, values: NDArray[np.floating], rule: str) -> None:
    negative = values < 0
    if not negative.any():
        return
    if rule == "refuse":
        first = int(negative.argmax())
        raise numbers.error_at(
            first,
            f"demand cannot be {values.flat[first]:g}. If values below zero mark gaps, use "
            "--set data.negatives=missing; if they mean no demand, --set data.negatives=zero.",
        )
    values[negative] = np.nan if rule == "missing" else 0
    table.notes.append(f"Read {counted(int(negative.sum()), 'value')} below zero as {rule}.")


def _check_named(table: Table, layout: Layout, values: NDArray[np.floating]) -> None:
    for place, column in enumerate(layout.values):
        if not table.header[column] and not np.isnan(values[:, place]).all():
            raise table.error("this column has numbers but no name.", table.header_line, column)


def _check_really_long(table: Table, layout: Layout, series_count: int, times_s: NDArray[np.int64]) -> None:
    """Real sites share times. A flag does not, nor does a column of demand with a name such as `server`."""
    assert layout.site is not None
    doubtful = layout.site_is_guess or (series_count > 2 and all(map(is_number, sample(table, layout.site))))
    if doubtful and series_count > 1 and len(np.unique(times_s)) > 0.95 * len(times_s):
        raise table.error(
            "this column seems to name sites, but they never share a time. If it does name them, use "
            "--set data.layout=long; if not, --set data.layout=wide.",
            column=layout.site,
        )


def _sorted_series(table: Table, column: int, sites: _Labels) -> tuple[list[str], NDArray[np.int32]]:
    """Names in natural order (2 before 10), so that the order of the rows does not matter."""
    for text, line in sites.first_lines.items():
        if not clean(text):
            raise table.error("the site is missing.", line, column)
    written = list(map(clean, sites.first_lines))
    names = sorted(set(written), key=lambda name: (re.sub(r"\d+", lambda run: run[0].zfill(20), name), name))
    places = {name: place for place, name in enumerate(names)}
    return names, np.array([places[name] for name in written], np.int32)[np.asarray(sites.codes)]


def _without_empty_series(
    table: Table, names: list[str], values: NDArray[np.float32]
) -> tuple[list[str], NDArray[np.float32]]:
    empty = np.isnan(np.fmax.reduce(values))
    if empty.all():
        hint = (
            "" if table.text else " If the cells are formulas, open and save the workbook in a spreadsheet."
        )
        raise table.error(f"every value is missing.{hint}")
    total = np.array([TOTALS.fullmatch(column_key(name)) is not None for name in names])
    total &= (~total & ~empty).any()
    for dropped, what in ((empty, "series with no values"), (total & ~empty, "totals")):
        if shown := [name for name, drop in zip(names, dropped, strict=True) if drop and name]:
            table.notes.append(f"Left out {what}: {listed(shown)}.")
    kept = np.flatnonzero(~empty & ~total)
    return [names[place] for place in kept], values if len(kept) == len(names) else values.take(kept, axis=1)


def _note_doubts(table: Table, grid: Grid, names: list[str], values: NDArray[np.float32]) -> None:
    """Report the gaps, and what is legal but often a mistake."""
    missing = np.isnan(values)
    if count := int(np.count_nonzero(missing)):
        rowless = grid.length - len(np.unique(grid.steps[grid.steps >= 0]))
        first = grid.label(int(missing.any(axis=1).argmax()))
        absent = f", with no row for {counted(rowless, 'step')}" if rowless else ""
        table.notes.append(
            f"Missing: {count:,} of {values.size:,} values, first at {first}{absent}. None was read as zero."
        )
    top = float(np.fmax.reduce(values, axis=None))
    if re.fullmatch(r"9{4,}|65535", f"{top:.0f}") and not ((values > top / 3) & (values < top)).any():
        table.notes.append(f"Read {top:.0f} as demand. If it marks a gap, leave those cells empty.")
    spellings: dict[str, str] = {}
    if twins := [name for name in names if spellings.setdefault(name.casefold(), name) != name]:
        table.notes.append(f"Kept apart series whose names differ only in letter case: {listed(twins)}.")
    if grid.step_s == 86_400 and len(names) == 24 and re.search(r"2[34]$", names[-1]):
        table.notes.append("Read the 24 columns as sites. If they are hours, give one row for each hour.")

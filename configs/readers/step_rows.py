"""Demand with a row for each step (wide), or for each step and site (long)."""

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_SERIES, MAX_STEPS, MAX_VALUES
from ..phrases import quoted
from ..trace import DemandTrace
from .advice import COUNT_ROWS, setting
from .grid import fit_grid
from .labels import Labels
from .layout import Layout, find_layout
from .numbers import Numbers, is_number
from .repeats import place_rows
from .row_times import row_times
from .series import as_trace, demand_values, require_size
from .table import Table
from .time_columns import TimeColumns

_LEAST_FILLED_SHARE = 0.05


def read_step_rows(table: Table, time: TimeColumns) -> DemandTrace:
    layout = find_layout(table, time)
    numbers = Numbers(table, layout.values, single_precision=True)
    times = row_times(table, time, min(MAX_STEPS, MAX_VALUES // len(layout.values)))
    sites = Labels(table, "series", MAX_SERIES, COUNT_ROWS * table.like_a_log)
    for line, cells in table.rows(time.is_data, drop_cut_line=True):
        numbers.add(line, cells)
        times.add(line, cells)
        if layout.site is not None:
            sites.add(line, cells[layout.site])
    values = demand_values(table, numbers)
    if layout.site is None:
        names, series = [table.header[column] for column in layout.values], None
        _check_named(table, layout, values)
    else:
        sites.require_names(layout.site)
        names, series = sites.sorted()
    times_s = times.finish(series, numbers.lines)
    if series is not None and not (table.options.site_column or _is_long(table, layout, series, times_s)):
        names, series = [table.header[layout.values[0]]], None
    if layout.site_is_guess and len(names) == 1 and table.options.layout is None:
        # A column that never changes is a flag or a unit, and not the name of a site.
        names = [table.header[layout.values[0]] or names[0]]
    grid = fit_grid(table, times_s, series, numbers.lines)
    require_size(table, grid.length, len(names))
    others = [column for column in range(len(table.header)) if column not in (*time.columns, layout.site)]
    placed = place_rows(table, grid, values, series, numbers.lines, others)
    del values, numbers
    if grid.is_binned and table.options.repeats == "sum":
        np.nan_to_num(placed, copy=False)  # Nothing was added in a step without rows.
    return as_trace(table, grid, names, placed)


def _check_named(table: Table, layout: Layout, values: NDArray[np.floating]) -> None:
    for place, column in enumerate(layout.values):
        if not table.header[column] and not np.isnan(values[:, place]).all():
            raise table.error("this column has numbers but no name.", table.header_line, column)


def _is_long(table: Table, layout: Layout, rows: NDArray[np.int32], times_s: NDArray[np.int64]) -> bool:
    """Real sites share times. Flags and token counts do not, nor does demand that is named `server`."""
    assert layout.site is not None
    name, times, series = table.header[layout.site], len(np.unique(times_s)), int(rows.max()) + 1
    numbered = series > 2 and all(map(is_number, table.sample(layout.site)))
    insist = f"use --set data.layout=long {setting('site_column', name)}"
    if layout.site_is_guess and numbered and len(times_s) < _LEAST_FILLED_SHARE * series * times:
        cause = f"as sites, its {series:,} values would each have hardly any rows."
        raise table.error(
            f"{cause} {COUNT_ROWS} If they are sites, name the column as data.site_column.", None, layout.site
        )
    if table.options.layout or series == 1:
        return True
    seldom_shared = times > (0.95 if series == 2 else 2 / 3) * len(times_s)
    in_blocks = np.count_nonzero(np.diff(rows)) < series
    if layout.site_is_guess and table.options.value_column and seldom_shared and not in_blocks:
        table.notes.append(f"Read one series. If {quoted(name)} names sites, {insist}.")
        return False
    if (layout.site_is_guess or numbered) and times > 0.95 * len(times_s):
        raise table.question(
            "this column seems to name sites, but they never share a time.",
            f"if it does not name them, use --set data.layout=wide; if it does, {insist}.",
            column=layout.site,
        )
    if layout.site_is_guess:
        table.notes.append(f"Read {quoted(name)} as the site. If it is not, use --set data.layout=wide.")
    return True

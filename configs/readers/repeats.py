"""Rows laid onto the grid, with repeated times joined."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..phrases import counted, quoted
from .advice import COUNT_ROWS, setting
from .cells import clean
from .grid import Grid
from .table import Table

_SHOWN_TIMES, _SHOWN_ROWS = 8, 200


def place_rows(
    table: Table,
    grid: Grid,
    values: NDArray[np.floating],
    series: NDArray[np.integer] | None,
    lines: Sequence[int],
    other_columns: Sequence[int],
) -> NDArray[np.float32]:
    """One row a step and one column a series. `series` is None where each row holds every series.

    `other_columns` may tell rows apart that have the same time and series.
    """
    rule, count = table.options.repeats, 1 if series is None else int(series.max()) + 1
    slots = grid.steps if series is None else np.where(grid.steps < 0, -1, grid.steps * count + series)
    if len(slots) == grid.length * count and (slots == np.arange(len(slots))).all():
        return values.astype(np.float32, copy=False).reshape(grid.length, -1)

    # Rows that are left out have the slot -1, and so land in a spare last row.
    placed = np.full((grid.length * count + 1, values.shape[1]), np.nan, np.float32)
    placed[slots] = values
    order = np.argsort(slots, kind="stable")
    same = (np.diff(slots[order]) == 0) & (slots[order][1:] >= 0)
    if same.any():
        rows = order[np.append(same, False) | np.append(False, same)]
        shared, starts = np.unique(slots[rows], return_index=True)
        repeated = values[rows]
        differ = (np.fmax.reduceat(repeated, starts) > np.fmin.reduceat(repeated, starts)).any(axis=1)
        # More than the hour that daylight saving repeats, and more than a slip here and there.
        steps_an_hour = min(3600 // grid.step_s, 60)
        allowed = 2 if table.like_a_log and grid.step_s <= 60 else count * max(steps_an_hour, 2)
        common = differ.sum() > max(allowed, 0.1 * (len(slots) - same.sum()))
        shown = int(differ.argmax())
        when, line = grid.label(shared[shown] // count), lines[rows[starts[shown] + 1]]
        if common and rule is None:
            groups = [rows[start : start + _SHOWN_ROWS] for start in starts[differ][:_SHOWN_TIMES]]
            slot_lines = [[lines[row] for row in own if slots[row] == slots[own[0]]] for own in groups]
            keys = _telling_apart(table, slot_lines, other_columns)
            cause = f"{when} comes again with other values, as do {differ.sum() - 1:,} more times."
            raise table.error(f"{cause} {_ways(table, keys, series is None)}", line)
        table.used.add("repeats")
        known = ~np.isnan(repeated)
        totals = np.add.reduceat(np.where(known, repeated, 0), starts, dtype=np.float64)
        counts = np.add.reduceat(known, starts, dtype=np.int32)
        placed[shared] = np.where(counts, totals if rule == "sum" else totals / np.maximum(counts, 1), np.nan)
        table.notes.append(
            f"Took the {rule or 'mean'} at {counted(len(shared), 'repeated time')} "
            f"(such as {when}, {table.place(line)})."
        )
    return placed[:-1].reshape(grid.length, -1)


def _telling_apart(table: Table, groups: list[list[int]], columns: Sequence[int]) -> list[str]:
    """Columns that split the rows of one time, by the same few names each time. The best first."""
    wanted = {line for group in groups for line in group}
    rows = {}
    for line, cells in table.sheet.rows():
        if line in wanted:
            rows[line] = cells + [""] * len(table.header)
            if len(rows) == len(wanted):
                break
    keys = []
    for column in columns:
        values = [[clean(rows[line][column]) for line in group] for group in groups]
        names = set().union(*values)
        recurring = len(names) <= sum(map(len, values)) * 0.6 and all(len(set(own)) > 1 for own in values)
        are_names = all(name and not re.fullmatch(r"-?\d*[.,]\d+", name) for name in names)
        if recurring and are_names and table.header[column]:
            keys.append((any(len(set(own)) < len(own) for own in values), column))
    return [table.header[column] for _, column in sorted(keys)]


def _ways(table: Table, keys: list[str], is_wide: bool) -> str:
    join = "use --set data.repeats=sum or --set data.repeats=mean"
    if table.like_a_log:
        return f"{COUNT_ROWS} If they are readings, data.repeats says how to join them."
    if keys and is_wide and not (table.options.layout or table.options.columns):
        site = f"--set data.layout=long {setting('site_column', keys[0])}"
        return f"If {quoted(keys[0])} names the site, use {site}. To join such rows instead, {join}."
    if keys:
        site = f"If that names the site, use {setting('site_column', keys[0])}."
        return f"They differ in {quoted(keys[0])}. To join them, {join}. {site}"
    return f"To join such rows, {join}. {COUNT_ROWS}"

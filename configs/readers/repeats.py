"""Rows laid onto the grid, with repeated times joined."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .cells import counted
from .grid import Grid
from .table import Table


def place_rows(
    table: Table,
    grid: Grid,
    values: NDArray[np.floating],
    series: NDArray[np.integer] | None,
    lines: Sequence[int],
    rule: str | None,
) -> NDArray[np.float32]:
    """One row a step and one column a series. `series` is None where each row holds every series."""
    count = 1 if series is None else int(series.max()) + 1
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
        common = differ.sum() > max(count * max(steps_an_hour, 2), 0.1 * (len(slots) - same.sum()))
        shown = int(differ.argmax())
        when, line = grid.label(shared[shown] // count), lines[rows[starts[shown] + 1]]
        if common and rule is None:
            hint = " If a column names the site, use --set data.layout=long." if series is None else ""
            raise table.error(
                f"{when} comes again with other values, as do {differ.sum() - 1:,} more times.{hint} "
                "To join such rows, use --set data.repeats=sum or --set data.repeats=mean.",
                line,
            )
        known = ~np.isnan(repeated)
        totals = np.add.reduceat(np.where(known, repeated, 0), starts, dtype=np.float64)
        counts = np.add.reduceat(known, starts, dtype=np.int32)
        placed[shared] = np.where(counts, totals if rule == "sum" else totals / np.maximum(counts, 1), np.nan)
        table.notes.append(
            f"Took the {rule or 'mean'} at {counted(len(shared), 'repeated time')} "
            f"(such as {when}, {table.place(line)})."
        )
    return placed[:-1].reshape(grid.length, -1)

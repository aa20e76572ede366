"""What is done to the series of a demand file, whatever its layout."""

import re

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_STEPS, MAX_VALUES
from ..phrases import counted, listed
from ..trace import DemandTrace
from .advice import COUNT_ROWS
from .cells import TOTALS, column_key
from .grid import Grid
from .numbers import Numbers
from .table import Table


def require_size(table: Table, steps: int, series: int) -> None:
    if steps * series > MAX_VALUES or steps > MAX_STEPS:
        raise table.error(
            f"{series:,} series of {steps:,} steps; "
            f"the limits are {MAX_STEPS:,} steps and {MAX_VALUES:,} values."
        )


def demand_values(table: Table, numbers: Numbers) -> NDArray[np.floating]:
    values, rule = numbers.finish(), table.options.negatives
    negative = values < 0
    if not negative.any():
        return values
    if rule == "refuse":
        first = int(negative.argmax())
        log = f" {COUNT_ROWS}" * table.like_a_log
        raise numbers.error_at(
            first,
            f"demand cannot be {values.flat[first]:g}.{log} If values below zero mark gaps, use "
            "--set data.negatives=missing; if they mean no demand, --set data.negatives=zero.",
        )
    table.used.add("negatives")
    values[negative] = np.nan if rule == "missing" else 0
    table.notes.append(f"Read {counted(int(negative.sum()), 'value')} below zero as {rule}.")
    return values


def as_trace(table: Table, grid: Grid, names: list[str], values: NDArray[np.float32]) -> DemandTrace:
    names, values = _without_empty_series(table, names, values)
    _note_doubts(table, grid, names, values)
    return DemandTrace(tuple(names), grid.start, grid.step_s, values, tuple(table.notes))


def _without_empty_series(
    table: Table, names: list[str], values: NDArray[np.float32]
) -> tuple[list[str], NDArray[np.float32]]:
    empty = np.isnan(np.fmax.reduce(values))
    if empty.all():
        hint = " If the cells are formulas, open and save the workbook in a spreadsheet."
        raise table.error(f"every value is missing.{hint if table.sheet.name else ''}")
    total = np.array([TOTALS.fullmatch(column_key(name)) is not None for name in names])
    total &= (~total & ~empty).any() and not table.options.columns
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
        if table.like_a_log and 2 * count > values.size:
            table.notes.append(COUNT_ROWS)
    top = float(np.fmax.reduce(values, axis=None))
    if re.fullmatch(r"9{4,}|65535", f"{top:.0f}") and not ((values > top / 3) & (values < top)).any():
        table.notes.append(f"Read {top:.0f} as demand. If it marks a gap, leave those cells empty.")
    note_twins(table, names)
    if (
        grid.step_s == 86_400
        and len(names) == 24
        and re.search(r"2[34]$", names[-1])
        and not table.options.layout
    ):
        table.notes.append("Read the 24 columns as sites. If they are hours, use --set data.time_unit=h.")


def note_twins(table: Table, names: list[str], noun: str = "series") -> None:
    spellings: dict[str, str] = {}
    if twins := [name for name in names if spellings.setdefault(name.casefold(), name) != name]:
        table.notes.append(f"Kept apart {noun} whose names differ only in letter case: {listed(twins)}.")

"""A demand file in any layout, as a trace on a regular grid."""

import re
from itertools import pairwise
from pathlib import Path
from statistics import median

from ..read_options import DEFAULT_OPTIONS, ReadOptions
from ..trace import DAY_S, DemandTrace
from .advice import one_of
from .cells import column_key
from .dated_header import OFFSET_NAMES, find_header, is_time_name, searched_columns
from .events import count_events
from .headers import columns_of, is_value, words_above_values
from .numbers import read_number
from .opening import Kind, open_table
from .sites import Sites
from .step_columns import find_step_header, read_step_columns, step_columns
from .step_rows import read_step_rows
from .table import Table
from .time_columns import TimeColumns, are_dates, read_time, time_columns
from .timed_rows import skip_units_row


def read_demand(
    path: str | Path, options: ReadOptions = DEFAULT_OPTIONS, used: set[str] | None = None
) -> DemandTrace:
    """What is missing becomes NaN."""
    return read_demand_at(path, None, options, used)[0]


def read_demand_at(
    path: str | Path, sites: Sites | None, options: ReadOptions, used: set[str] | None = None
) -> tuple[DemandTrace, Sites | None]:
    """Also the sites, if it was by their positions that the rows of a log were counted."""
    with open_table(path, _DEMAND, options, used) as table:
        table.used.add("layout")
        time = time_columns(table)
        if options.layout != "events" and (steps := step_columns(table, time)):
            return read_step_columns(table, steps), None
        time = time or _without_times(table)
        skip_units_row(table, time)
        if options.layout == "events":
            return count_events(table, time, sites)
        table.like_a_log = _is_like_a_log(table, time)
        return read_step_rows(table, time), None


def _without_times(table: Table) -> TimeColumns:
    options = table.options
    if options.step and options.layout != "events":
        return TimeColumns((), lambda cells: "", "rows")
    samples = {name: table.sample(column) for column, name in enumerate(table.header) if name}
    dates = [name for name, cells in samples.items() if cells and all(map(read_time, cells))]
    ways = []
    if names := dates or [name for name, cells in samples.items() if _only_rises(cells)]:
        ways.append(f"If a number is the time, name its column with {one_of('time_column', names)}.")
    if options.layout != "events":
        step = "If each row is one step, give its length, as in --set data.step=5min."
        ways.insert(len(ways) if dates or table.header_line is None else 0, step)
    cause = "found no column of dates or times, such as 2024-01-31 18:00."
    raise table.error(" ".join([cause, *ways]), table.header_line)


def _only_rises(cells: list[str]) -> bool:
    values = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 20]
    return (
        len(values) == len(cells) and (len(set(values)) > 1 or values[:1] == [0]) and values == sorted(values)
    )


def _is_like_a_log(table: Table, time: TimeColumns) -> bool:
    """Whether the first times come under a second apart, or mostly at other gaps than their usual one."""
    texts = list(map(time.text, table.padded_head()))
    if time.form == "offsets":
        times_s = [reading.value for reading in map(read_number, texts) if reading]
    else:
        times_s = [stamp.clock_s for stamp in map(read_time, texts) if stamp]
    gaps_s = [abs(b - a) for a, b in pairwise(times_s) if abs(b - a) > 0]
    gaps_s = sorted(gap if time.form == "offsets" else min(gap, DAY_S - gap) for gap in gaps_s)
    if len(gaps_s) < 5:
        return False
    # Sites that report seconds apart share a step.
    gaps_s = [gap for gap in gaps_s if gap >= gaps_s[len(gaps_s) * 3 // 4] / 10]
    usual_s = median(gaps_s)
    return usual_s < 1 or 2 * sum(abs(gap - usual_s) <= usual_s / 4 for gap in gaps_s) < len(gaps_s)


def _any_header(rows: list[list[str]]) -> int | None:
    for find in (find_step_header, _time_above_values, words_above_values):
        if (index := find(rows)) is not None:
            return index
    return None


def _time_above_values(rows: list[list[str]]) -> int | None:
    """Sites may have numbers for names, and then only the name of the time tells the header from a row."""
    for index, (cells, below) in enumerate(pairwise(rows[:10])):
        for column in searched_columns(cells) if len(cells) == len(below) > 1 else ():
            named = is_time_name(cells[column]) or re.fullmatch(OFFSET_NAMES, column_key(cells[column]))
            if named and is_value(below[column]) and not is_value(cells[0]):
                return index
    return None


def _propose_headers(rows: list[list[str]]) -> list[list[str]]:
    """Only a date tells what its column is. Later questions name the others."""
    columns = columns_of(rows)
    names = [f"column{number}" for number in range(1, len(columns) + 1)]
    for column, cells in enumerate(columns):
        if are_dates(cells):
            names[column] = "time"
            break
    return [names]


_DEMAND = Kind(
    "demand",
    find_header,
    "header row, such as 'time,site1,site2' or 'time,site,value', above a column of dates or numbers",
    _propose_headers,
    _any_header,
)

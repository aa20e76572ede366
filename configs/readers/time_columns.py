"""Which columns of a demand table make up the time."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise
from operator import itemgetter
from typing import Literal

from ..phrases import quoted
from .cells import ENDS, TOTALS, clean, column_key, is_missing, matching
from .dated_header import OFFSET_NAMES, date_parts, is_time_name, named_for_time, searched_columns
from .numbers import is_number, read_number
from .periods import start_of
from .stamps import Stamp, is_clock, read_stamp
from .table import Table
from .times import read_number_stamp
from .undated import NAMED_UNITS_S, UNDATED_START

_CLOCK_NAMES = (
    r"time|hour|hr|hour_?of_?day|hour_?day|time_?of_?day|hour_?ending|uhrzeit|zeit|stunde|hora|heure"
)
_PERIOD_NAMES = "interval|period|hours|(time_?)?slot"
_PLAIN_TIME_NAMES = "time|timestamp|date_?time"
_NO_START = rf"{ENDS}|.*(duration|service|latency|response|wait|exec|run_?time)"
_HOURS = re.compile(r"\d\d?\s*[-\u2013]\s*\d\d?")
_SAMPLE_ROWS = 30


@dataclass(frozen=True)
class TimeColumns:
    """The columns that together give a row's time, and the form that it has."""

    columns: tuple[int, ...]
    text: Callable[[list[str]], str]
    """A row's time as one text."""
    form: Literal["dates", "days", "offsets", "clocks", "rows"] = "dates"
    """Days and offsets count from the trace's start, clocks are times of day, and rows have no time."""

    def has_time(self, cells: list[str]) -> bool:
        if self.form == "rows":
            has_value = any(map(is_number, cells)) or all(map(is_missing, cells))
            return has_value and not TOTALS.fullmatch(column_key(cells[0]))
        test = {"offsets": is_number, "clocks": is_time_of_day}.get(self.form, read_time)
        return bool(test(self.text(cells)))

    def is_data(self, cells: list[str]) -> bool:
        return self.has_time(cells) and not cells[0].startswith(("# ", "//"))


def read_time(cell: str) -> Stamp | None:
    """For telling what a cell is. `times` reads a column, with all of it in view."""
    return read_stamp(start_of(cell)) or read_number_stamp(cell)


def are_dates(cells: list[str]) -> bool:
    """In a column that has no name. A short number is more likely a count."""
    return all(read_time(cell) and (len(cell) > 8 or not is_number(cell)) for cell in cells)


def is_time_of_day(cell: str) -> bool:
    return is_clock(start_of(cell))


def _mostly(table: Table, column: int, test: Callable[[str], object]) -> bool:
    cells = table.sample(column, _SAMPLE_ROWS)
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def time_columns(table: Table) -> TimeColumns | None:
    """None where no column holds times."""
    options, chosen = table.options, table.chosen("time_column")
    picked = {column_key(name) for name in (options.value_column, *(options.columns or ())) if name}
    searched = searched_columns(table.header)
    if chosen is not None:
        dates = [column for column in searched if not _has_clock(table, column)]
        date = _dated(table, [chosen], [chosen], searched)
        joined = date or _dated(table, dates, named_for_time(table.header), [chosen])
        return joined if joined and chosen in joined.columns else _undated(table, [chosen], chosen)
    tries = [searched]
    if options.layout == "events":
        tries.insert(0, [column for column in searched if not re.match(_NO_START, table.keys[column])])
    for columns in tries:
        free = [column for column in columns if table.keys[column] not in picked]
        if time := _dated(table, columns, named_for_time(table.header), columns) or _undated(
            table, free, None
        ):
            return time
    return None


def _dated(table: Table, columns: list[int], named: list[int], clocks: list[int]) -> TimeColumns | None:
    """A bare number is a date only in a column `named` for time, because a count can look like one."""
    written = [column for column in columns if not _mostly(table, column, is_number)]
    dated = [column for column in written if _mostly(table, column, read_stamp)]
    dated = dated or [column for column in written if _mostly(table, column, read_time)]
    if not dated and not table.options.time_unit:
        dated = [column for column in columns if column in named and _holds_dates_as_numbers(table, column)]
    if dated:
        # A full time says more than a date. Of two, the plainer name or the first wins.
        dated.sort(key=lambda column: not re.fullmatch(_PLAIN_TIME_NAMES, table.keys[column]))
        column = next((column for column in dated if _has_clock(table, column)), dated[0])
        date = TimeColumns((column,), itemgetter(column))
        return date if _has_clock(table, column) else _with_clock(table, date, clocks)
    if (parts := date_parts(table.keys)) and (len(columns) > 1 or table.options.time_column is None):
        year, month, day = parts
        date = TimeColumns(tuple(parts), lambda cells: f"{cells[year]}-{cells[month]}-{cells[day]}")
        return _with_clock(table, date, clocks)
    return None


def _undated(table: Table, columns: list[int], chosen: int | None) -> TimeColumns | None:
    numbered = [column for column in columns if _mostly(table, column, is_number)]
    if chosen is None and not table.options.time_unit and (time := _numbered_days(table, columns, numbered)):
        return time
    for column in columns:
        if _mostly(table, column, is_time_of_day):
            return TimeColumns((column,), itemgetter(column), "clocks")
    plain = [c for c in numbered if c == chosen or re.fullmatch(OFFSET_NAMES, table.keys[c])]
    plain.sort(key=lambda column: table.keys[column] == "day")
    # Under such a name as `response_time`, numbers are no offsets unless they rise.
    vague = [c for c in numbered if is_time_name(table.header[c])]
    vague = [c for c in vague if table.options.layout == "events" or _rises(table.sample(c))]
    if offsets := plain + vague:
        return TimeColumns((offsets[0],), itemgetter(offsets[0]), "offsets")
    for column in columns:
        if column == chosen or re.fullmatch(f"date|{_PLAIN_TIME_NAMES}", table.keys[column]):
            for cell in table.sample(column, 1):
                cause = (
                    f"{quoted(cell)} is not a date and time. A form that always works is 2024-01-31 18:00."
                )
                raise table.error(cause, table.head[0][0], column)
    return None


def _numbered_days(table: Table, columns: list[int], numbered: list[int]) -> TimeColumns | None:
    """A day's number beside a time of day, or hours that start again each day."""
    day = next((column for column in numbered if table.keys[column] == "day"), None)
    first = TimeColumns((), lambda cells: "")
    time = _with_clock(table, first if day is None else day_by_number(day), [c for c in columns if c != day])
    clock = [column for column in time.columns if column != day]
    if not clock or (clock[0] in numbered and not re.fullmatch("hour.*|hr", table.keys[clock[0]])):
        return None
    if day is not None:
        return replace(time, form="days")
    hours = table.sample(clock[0])
    again = len(clock) > 1 or ("23" in hours and "0" in hours[hours.index("23") :])
    return replace(time, form="clocks") if clock[0] in numbered and again else None


def day_by_number(column: int) -> TimeColumns:
    def text(cells: list[str]) -> str:
        day = clean(cells[column])
        return f"{UNDATED_START + timedelta(int(day)):%Y-%m-%d}" if re.fullmatch("[0-9]{1,5}", day) else day

    return TimeColumns((column,), text, "days")


def _rises(cells: list[str]) -> bool:
    values = [reading.value for reading in map(read_number, cells) if reading]
    return len(set(values)) > 1 and sum(b < a for a, b in pairwise(values)) <= len(values) // 10


def _holds_dates_as_numbers(table: Table, column: int) -> bool:
    """Offsets can look like a spreadsheet's days or early Unix time. A unit, or gaps of months, tell."""
    key, cells = table.keys[column], table.sample(column, _SAMPLE_ROWS)
    sizes = [len(re.split("[.,]", cell)[0]) for cell in cells]
    if max(sizes, default=0) < 10 and not re.search("dat|day", key):
        whole = sorted({int(cell) for cell in cells if re.fullmatch("[0-9]{5}", cell)})
        far_apart = len(whole) > 1 and all(b - a >= 10 for a, b in pairwise(whole))
        if far_apart or ("_" in key and key.rpartition("_")[2] in NAMED_UNITS_S):
            return False
    return _mostly(table, column, read_time)


def _has_clock(table: Table, column: int) -> bool:
    return any(stamp and stamp.clock_s for stamp in map(read_time, table.sample(column)))


def _with_clock(table: Table, date: TimeColumns, columns: list[int]) -> TimeColumns:
    """Join a date to the time of day, where that has a column of its own."""

    def day(cells: list[str]) -> str:
        return re.sub(r"[ T]00:00(:00)?$", "", date.text(cells).strip())

    others = [column for column in columns if column not in date.columns]
    clock = next((column for column in others if _mostly(table, column, is_time_of_day)), None)
    if clock is not None:
        halves = [column for column in others if _mostly(table, column, re.compile("(?i)[ap]m").fullmatch)]
        parts = (clock, *halves[:1])
        # The question mark keeps an empty cell from meaning midnight.
        return TimeColumns(
            (*date.columns, *parts),
            lambda cells: " ".join([day(cells), *(clean(cells[part]) or "?" for part in parts)]),
        )
    periods = [c for c in matching(table.keys, _PERIOD_NAMES) if _mostly(table, c, _HOURS.fullmatch)]
    hour = next((c for c in matching(table.keys, _CLOCK_NAMES) + periods if c in others), None)
    if hour is None:
        return date
    minute = matching(table.keys, "minutes?")[:1]

    def text(cells: list[str]) -> str:
        written = re.sub(r"(?<=\d)(\s*[-\u2013]\s*\d+|[.,]0)$", "", clean(cells[hour]))  # 7-8 and 7.0
        if len(written) == 4:
            return f"{day(cells)} {written[:2]}:{written[2:]}"
        return f"{day(cells)} {written}:{clean(cells[minute[0]]).zfill(2) if minute else '00'}"

    return TimeColumns((*date.columns, hour, *minute), text)

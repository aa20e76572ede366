"""Where a table with dates starts, and which columns of a demand table make up the time."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter
from typing import Literal

from ..files import quoted
from .cells import ENDS, TOTALS, clean, column_key, filled_width, is_missing, matching
from .numbers import is_number, read_number
from .periods import start_of
from .stamps import Stamp, is_clock, read_stamp
from .table import Table
from .times import read_number_stamp

TIME_NAMES = (
    r"(.*_)?(time|date|datetime|timestamp|datum|zeit|zeitstempel|fecha|epoch)(_.*)?"
    r"|t|ts|ds|dt|day|hour|when|period|start|data|unixtime"
)
_CLOCK_NAMES = (
    r"time|hour|hr|hour_?of_?day|hour_?day|time_?of_?day|hour_?ending|uhrzeit|zeit|stunde|hora|heure"
)
_PARTS = ("year|yyyy", "month|mm", "day|dd|mdate|day_of_month")
_PLAIN_TIME_NAMES = "time|timestamp|date_?time"
_OFFSET_NAMES = (
    r"(t|ts|time|timestamp|time_stamp|offset|elapsed|(sec|second|minute|hour|day)s?)(_in)?(_[a-z]+)?"
)
_SAMPLE_ROWS = 30


@dataclass(frozen=True)
class TimeColumns:
    columns: tuple[int, ...]
    text: Callable[[list[str]], str]
    """A row's time as one text."""
    form: Literal["dates", "offsets", "clocks", "rows"] = "dates"
    """Offsets count from the start of the trace, clocks are times of day alone, and rows have no time."""

    def has_time(self, cells: list[str]) -> bool:
        if self.form == "rows":
            has_value = any(map(is_number, cells)) or all(map(is_missing, cells))
            return has_value and not TOTALS.fullmatch(column_key(cells[0]))
        test = {"dates": read_time, "offsets": is_number, "clocks": is_time_of_day}[self.form]
        return bool(test(self.text(cells)))

    def is_data(self, cells: list[str]) -> bool:
        return self.has_time(cells) and not cells[0].startswith(("# ", "//"))


def read_time(cell: str) -> Stamp | None:
    """For telling what a cell is. `times` reads a column, with all of it in view."""
    return read_stamp(start_of(cell)) or read_number_stamp(cell)


def is_time_of_day(cell: str) -> bool:
    return is_clock(start_of(cell))


def _searched(cells: list[str]) -> list[int]:
    """The columns where a time may stand: near the start or the end."""
    return sorted({*range(len(cells))[:12], *range(len(cells))[-3:]})


def _is_time_name(cell: str) -> bool:
    return re.fullmatch(TIME_NAMES, column_key(cell)) is not None


def _named_for_time(header: list[str]) -> list[int]:
    """Data frames leave the name of their first column, the index, empty."""
    unnamed = [] if clean(header[0]) else [0]
    return unnamed + [column for column in _searched(header) if _is_time_name(header[column])]


def find_header(rows: list[list[str]]) -> int | None:
    """The row above the first run of times that is most like a header for them."""
    for index, cells in enumerate(rows):
        if _date_parts([column_key(cells[column]) for column in _searched(cells)]):
            return index
    named: set[int] = set()
    fallback = None
    for first, cells in enumerate(rows):
        for column in _searched(cells):
            if not _is_time(cells[column], column in named):
                continue
            below = [row[column] if column < len(row) else "" for row in rows[first + 1 :]]
            # A date in the title has the header below it, or few other dates.
            under_a_header = column in named and any(map(is_number, cells))
            if not under_a_header and any(map(_is_time_name, below[:3])):
                continue
            header = _best_header(rows, first, column)
            if 2 * sum(_is_time(cell, column in named) for cell in below) >= len(below):
                if header is not None or not first:
                    return header
            elif fallback is None and column in named:
                fallback = header
        named.update(_named_for_time(cells))
    is_header_alone = len(rows) == 1 and named and len(rows[0]) > 1
    return 0 if is_header_alone else fallback


def _best_header(rows: list[list[str]], first: int, column: int) -> int | None:
    width = Counter(map(filled_width, rows[first:])).most_common(1)[0][0]

    def merit(index: int) -> tuple[bool, bool, int, int, int]:
        cells = rows[index]
        named = _is_time_name(cells[column])
        filled = sum(bool(cell.strip()) for cell in cells)
        # A title may be padded with empty cells, or be split in many by its own commas.
        # Among equals, `Time zone,UTC` comes above a header, and a row of units below it.
        return filled >= width - 1, named, -abs(len(cells) - len(rows[first])), filled, index * named

    candidates = [
        index
        for index, cells in enumerate(rows[:first])
        if len(cells) > column and filled_width(cells) > 1 and not _is_time(cells[column], named=False)
    ]
    return max(candidates, key=merit, default=None)


def _is_time(cell: str, named: bool) -> bool:
    """A bare number counts only under a name for time, because a count can look like one."""
    if not named and is_number(cell):
        return False
    return read_time(cell) is not None


def _date_parts(keys: list[str]) -> list[int]:
    found = [matching(keys, part) for part in _PARTS]
    return [columns[0] for columns in found] if all(found) else []


def _mostly(table: Table, column: int, test: Callable[[str], object]) -> bool:
    cells = table.sample(column, _SAMPLE_ROWS)
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def time_columns(table: Table) -> TimeColumns | None:
    """None where no column holds times."""
    chosen = table.chosen("time_column")
    searched = _searched(table.header) if chosen is None else [chosen]
    named = _named_for_time(table.header) if chosen is None else [chosen]
    if table.options.layout == "events":
        searched.sort(key=lambda column: re.match(ENDS, table.keys[column]) is not None)
    dated = [column for column in searched if _mostly(table, column, lambda cell: _is_time(cell, False))]
    if not dated and not table.options.time_unit:
        dated = [column for column in searched if column in named and _holds_dates_as_numbers(table, column)]
    if dated:
        # A full time says more than a date. Of two, the plainer name or the first wins.
        dated.sort(key=lambda column: not re.fullmatch(_PLAIN_TIME_NAMES, table.keys[column]))
        column = next((column for column in dated if _has_clock(table, column)), dated[0])
        date = TimeColumns((column,), itemgetter(column))
        return date if _has_clock(table, column) else _with_clock(table, date)
    if chosen is None and (parts := _date_parts(table.keys)):
        year, month, day = parts
        date = TimeColumns(tuple(parts), lambda cells: f"{cells[year]}-{cells[month]}-{cells[day]}")
        return _with_clock(table, date)
    return _without_dates(table, searched, chosen)


def _without_dates(table: Table, searched: list[int], chosen: int | None) -> TimeColumns | None:
    for column in searched:
        if _mostly(table, column, is_time_of_day):
            return TimeColumns((column,), itemgetter(column), "clocks")
    plain = [c for c in searched if c == chosen or re.fullmatch(_OFFSET_NAMES, table.keys[c])]
    # Under such a name as `response_time`, numbers are no offsets unless they rise.
    vague = [c for c in searched if _is_time_name(table.header[c]) and c not in plain]
    vague = [c for c in vague if table.options.layout == "events" or _rises(table.sample(c))]
    for column in plain + vague:
        if _mostly(table, column, is_number):
            return TimeColumns((column,), itemgetter(column), "offsets")
    for column in matching(table.keys, f"date|{_PLAIN_TIME_NAMES}") if chosen is None else [chosen]:
        for cell in table.sample(column, 1):
            cause = f"{quoted(cell)} is not a date and time. A form that always works is 2024-01-31 18:00."
            raise table.error(cause, table.head[0][0], column)
    return None


def _rises(cells: list[str]) -> bool:
    values = [reading.value for reading in map(read_number, cells) if reading]
    return len(set(values)) > 1 and sum(b < a for a, b in pairwise(values)) <= len(values) // 10


def _holds_dates_as_numbers(table: Table, column: int) -> bool:
    """25200, 25500 and so on could be a spreadsheet's days, but no log has days that far apart."""
    cells = table.sample(column, _SAMPLE_ROWS)
    whole = sorted({int(cell) for cell in cells if re.fullmatch("[0-9]{5}", cell)})
    far_apart = len(whole) > 1 and all(b - a >= 10 and (b - a) % 5 == 0 for a, b in pairwise(whole))
    return not far_apart and _mostly(table, column, read_time)


def _has_clock(table: Table, column: int) -> bool:
    return any(stamp and stamp.clock_s for stamp in map(read_time, table.sample(column)))


def _with_clock(table: Table, date: TimeColumns) -> TimeColumns:
    """Join a date to the time of day, where that has a column of its own."""

    def day(cells: list[str]) -> str:
        return re.sub(r"[ T]00:00(:00)?$", "", date.text(cells).strip())

    others = [column for column in _searched(table.header) if column not in date.columns]
    clock = next((column for column in others if _mostly(table, column, is_time_of_day)), None)
    if clock is not None:
        halves = [column for column in others if _mostly(table, column, re.compile("(?i)[ap]m").fullmatch)]
        parts = (clock, *halves[:1])
        # The question mark keeps an empty cell from meaning midnight.
        return TimeColumns(
            (*date.columns, *parts),
            lambda cells: " ".join([day(cells), *(clean(cells[part]) or "?" for part in parts)]),
        )
    hour = next((column for column in matching(table.keys, _CLOCK_NAMES) if column in others), None)
    if hour is None:
        return date
    minute = matching(table.keys, "minutes?")[:1]

    def text(cells: list[str]) -> str:
        written = re.sub(r"(?<=\d)(\s*[-\u2013]\s*\d+|[.,]0)$", "", clean(cells[hour]))  # 7-8 and 7.0
        if len(written) == 4:
            return f"{day(cells)} {written[:2]}:{written[2:]}"
        return f"{day(cells)} {written}:{clean(cells[minute[0]]).zfill(2) if minute else '00'}"

    return TimeColumns((*date.columns, hour, *minute), text)

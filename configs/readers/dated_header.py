"""Where a table with dates starts, and the names that columns of times have."""

import re

from .cells import clean, column_key, filled_width, matching
from .headers import usual_width
from .numbers import is_number
from .stamps import read_stamp
from .times import read_number_stamp

TIME_NAMES = (
    r"(.*_)?(time|date|datetime|timestamp|datum|zeit|zeitstempel|fecha|epoch)(_.*)?"
    r"|t|ts|ds|dt|day|hour|when|period|start|data|unixtime"
)
OFFSET_NAMES = (
    r"(t|ts|time|time_?stamp|time_?step|offset|elapsed|(sec|second|minute|hour|day)s?)(_in)?(_[a-z]+)?"
)
_PARTS = ("year|yyyy", "month|mm", "day|dd|mdate|day_of_month")


def searched_columns(cells: list[str]) -> list[int]:
    """The columns where a time may stand: near the start or the end."""
    return sorted({*range(len(cells))[:12], *range(len(cells))[-3:]})


def is_time_name(cell: str) -> bool:
    return re.fullmatch(TIME_NAMES, column_key(cell)) is not None


def named_for_time(header: list[str]) -> list[int]:
    """Data frames leave the name of their first column, the index, empty."""
    unnamed = [] if clean(header[0]) else [0]
    return unnamed + [column for column in searched_columns(header) if is_time_name(header[column])]


def find_header(rows: list[list[str]]) -> int | None:
    """The row above the first run of times that is most like a header for them."""
    for index, cells in enumerate(rows):
        if date_parts([column_key(cells[column]) for column in searched_columns(cells)]):
            return index
    named: set[int] = set()
    fallback = None
    for first, cells in enumerate(rows):
        for column in searched_columns(cells):
            if not _is_time(cells[column], column in named):
                continue
            below = [row[column] if column < len(row) else "" for row in rows[first + 1 :]]
            # A date in the title has the header below it, or few other dates.
            under_a_header = column in named and any(map(is_number, cells))
            if not under_a_header and any(map(is_time_name, below[:3])):
                continue
            header = _best_header(rows, first, column)
            if 2 * sum(_is_time(cell, column in named) for cell in below) >= len(below):
                if header is not None or not first:
                    return header
            elif fallback is None and column in named:
                fallback = header
        named.update(named_for_time(cells))
    is_header_alone = len(rows) == 1 and named and len(rows[0]) > 1
    return 0 if is_header_alone else fallback


def _best_header(rows: list[list[str]], first: int, column: int) -> int | None:
    width = usual_width(rows[first:])

    def merit(index: int) -> tuple[bool, bool, int, int, int]:
        cells = rows[index]
        named = is_time_name(cells[column])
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
    return (read_stamp(cell) or read_number_stamp(cell)) is not None


def date_parts(keys: list[str]) -> list[int]:
    found = [matching(keys, part) for part in _PARTS]
    return [columns[0] for columns in found] if all(found) else []

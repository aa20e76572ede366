"""Whether a demand table is wide or long, and which of its columns hold demand."""

import re
from dataclasses import dataclass
from itertools import pairwise

from ..files import quoted
from ..limits import MAX_SERIES
from ..read_options import ReadOptions
from .cells import SITE_NOUNS, column_key, listed, matching
from .numbers import is_number
from .stamps import is_clock
from .table import Table
from .time_columns import TIME_NAMES, TimeColumns, sample

_SITE_NAMES = (rf"({SITE_NOUNS}|unique)_?(id|no|nr|number|code)", rf"({SITE_NOUNS})(_?name)?|variable")
_VAGUE_SITE_NAMES = "id|name|key"
_VALUE_NAMES = (
    r"(.*_)?(value|demand|count|load|task|request|traffic|volume|usage|consumption|user|arrival)s?(_.*)?"
    r"|y|n|wert"
)
_NEVER_DEMAND = (
    r"year|month|day|mdate|week|weekday|weekend|day_?of_?(week|month|year)|dow|hour|minute|(is_)?holiday"
    r"|is_weekend|lat|latitude|lon|lng|longitude|comments?|notes?|remarks?|index|unnamed_0|utc_offset"
)
_WITH_UNIT = re.compile(r"[$\u20ac\u00a3<>~] ?[\d.,]+|[\d.,]{1,30} ?[^\d\s]+")
_COUNTER_NAMES = r"|id|row|no|nr|row_?(id|no|number)|step|round"


@dataclass(frozen=True)
class Layout:
    values: list[int]
    site: int | None
    """The column that names each row's series. None in a wide table."""
    site_is_guess: bool
    """Whether only its cells, and not its name or an option, made that column the site."""


def find_layout(table: Table, time: TimeColumns, options: ReadOptions) -> Layout:
    _skip_units_row(table, time)
    others = [column for column in range(len(table.header)) if column not in time.columns]
    if len(others) > MAX_SERIES + 20:
        raise table.error(f"{len(others):,} columns; the limit is {MAX_SERIES:,} series.", table.header_line)
    if sum(is_clock(table.header[column]) for column in others) >= 12:
        raise table.error(
            "the columns are times of day. Give one row for each time, with a column for each site.",
            table.header_line,
        )
    usable = [column for column in others if not _is_bookkeeping(table, column, time)]
    worded = [column for column in usable if _holds_words(table, column)]
    numeric = sorted(set(usable) - set(worded))
    site = None if options.layout == "wide" else _site_column(table, time, numeric, worded, options)
    if site is None:
        values = _wide_columns(table, numeric)
    else:
        values = [
            _value_column(table, [column for column in numeric if column != site], options.value_column)
        ]
    used = {site, *values}
    ignored = [table.header[column] for column in others if column not in used and table.header[column]]
    if ignored:
        table.notes.append(f"Columns that were not read as demand: {listed(ignored)}.")
    named = matching(table.keys, "|".join([*_SITE_NAMES, _VAGUE_SITE_NAMES]))
    return Layout(values, site, site is not None and site not in named and options.layout is None)


def _skip_units_row(table: Table, time: TimeColumns) -> None:
    """A second header row, such as one of units, has neither a time nor a number."""
    while table.head:
        line, cells = table.head[0]
        if time.has_time(cells + [""] * len(table.header)) or any(re.match(r"\s*\d", cell) for cell in cells):
            return
        table.notes.append(f"Left out {table.place(line)}, which has no time and no numbers.")
        table.drop_first_row()


def _is_bookkeeping(table: Table, column: int, time: TimeColumns) -> bool:
    """A part of the calendar, a remark, or a row number."""
    key = table.keys[column]
    if re.fullmatch(_NEVER_DEMAND, key):
        return True
    if re.fullmatch(TIME_NAMES, key) and (cells := sample(table, column)):
        return all(
            re.fullmatch(r"[12]\d{9}(\d{3})*", cell) for cell in cells
        )  # The time again, as Unix time.
    if not re.fullmatch(_COUNTER_NAMES, key):
        return False
    # Where the same time comes with many ids, they are sites.
    if key == "id" and _times_repeat(table, time) and not matching(table.keys, "|".join(_SITE_NAMES)):
        return False
    cells = sample(table, column)
    if not all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells) or len(set(cells)) < max(len(cells), 2):
        return False
    return column == 0 or all(int(after) == int(before) + 1 for before, after in pairwise(cells))


def _times_repeat(table: Table, time: TimeColumns) -> bool:
    times = [time.text(cells + [""] * len(table.header)) for _, cells in table.head]
    return len(set(times)) < 0.6 * len(times)


def _holds_words(table: Table, column: int) -> bool:
    cells = sample(table, column)
    # "12 kW" is a number written badly, to be refused with its line, and not a reason to drop a series.
    return bool(cells) and not any(is_number(cell) or _WITH_UNIT.fullmatch(cell) for cell in cells)


def _site_column(
    table: Table, time: TimeColumns, numeric: list[int], worded: list[int], options: ReadOptions
) -> int | None:
    usable = sorted(numeric + worded)
    for pattern in _SITE_NAMES:
        for column in matching(table.keys, pattern):
            if column in usable and len(usable) > 1:
                return column
    labels = [
        column for column in worded if not time.has_time([sample(table, column)[0]] * len(table.header))
    ]
    vague = [column for column in matching(table.keys, _VAGUE_SITE_NAMES) if column in usable]
    filled = [column for column in labels if 2 * len(sample(table, column)) > len(table.head)]
    is_long = options.layout == "long" or options.value_column or _times_repeat(table, time)
    for column in vague + filled:
        # In a table sorted by site, the first rows all name the same one.
        names = set(sample(table, column))
        if is_long or (len(set(numeric) - {column}) == 1 and (column in vague or len(names) == 1)):
            return column
    if options.layout == "long":
        if len(usable) < 2:
            raise table.error("a long table needs a time, a site and a value.", table.header_line)
        named_values = matching(table.keys, re.escape(column_key(options.value_column or "")) or _VALUE_NAMES)
        return next((column for column in usable if column not in named_values), usable[0])
    return None


def _value_column(table: Table, numeric: list[int], wanted: str | None) -> int:
    names = [table.header[column] for column in numeric]
    if not numeric:
        raise table.error("there is a time and a site, but no column of numbers.", table.header_line)
    if wanted is not None:
        found = [column for column in numeric if table.keys[column] == column_key(wanted)]
        if not found:
            raise table.error(
                f"data.value_column is {quoted(wanted)}, but the numbers are in {listed(names)}."
            )
    else:
        found = [column for column in numeric if re.fullmatch(_VALUE_NAMES, table.keys[column])] or numeric
    if len(found) > 1:
        raise table.error(
            f"any of {listed([table.header[column] for column in found])} could be the demand. "
            "Choose one with --set data.value_column=NAME, or use --set data.layout=wide if each is a site.",
            table.header_line,
        )
    return found[0]


def _wide_columns(table: Table, columns: list[int]) -> list[int]:
    if not columns:
        raise table.error("there is a time, but no column of numbers.", table.header_line)
    seen: dict[str, int] = {}
    for column in columns:
        name = table.header[column]
        if name and seen.setdefault(name, column) != column:
            raise table.error(
                f"columns {seen[name] + 1} and {column + 1} are both named {quoted(name)}. Rename one.",
                table.header_line,
            )
    return columns

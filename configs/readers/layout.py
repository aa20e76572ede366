"""Whether a demand table is wide or long, and which of its columns hold demand."""

import re
from dataclasses import dataclass

from ..limits import MAX_SERIES
from ..phrases import listed, quoted
from .advice import COUNT_ROWS, one_of
from .cells import SITE_NOUNS, matching
from .feature_columns import feature_columns, is_bookkeeping
from .numbers import is_number
from .table import Table
from .time_columns import TimeColumns

_ID = "_?(id|no|nr|number|code)"
_SITE_NAMES = (
    rf"({SITE_NOUNS}|unique){_ID}",
    rf"({SITE_NOUNS})(_?name)?|variable",
)
_AREA_NAMES = rf"(square|grid|region|area|vm|container|app|function|detector|link){_ID}"
"""These may also name a group of sites, so they come last."""
_VAGUE_SITE_NAMES = "id|name|key"
_VALUE_NOUNS = "value|demand|count|load|task|request|traffic|volume|usage|consumption|user|arrival"
_VALUE_NAMES = rf"(.*_)?({_VALUE_NOUNS})s?(_.*)?|y|n|wert"
_PLAIN_VALUE_NAMES = "cnt|count|value|demand"
_MEASURES = re.compile("cpu|mem|disk|flow|speed|occupancy")
_WITH_UNIT = re.compile(r"[$\u20ac\u00a3<>~] ?[\d.,]+|[\d.,]{1,30} ?[^\d\s]+")


@dataclass(frozen=True)
class Layout:
    """The columns of a demand table that hold its values, and the one that names their sites."""

    values: list[int]
    site: int | None
    """The column that names each row's series. None in a wide table."""
    site_is_guess: bool
    """Whether only its cells, and not its name or `data.site_column`, made that column the site."""


def find_layout(table: Table, time: TimeColumns) -> Layout:
    options = table.options
    others = [column for column in range(len(table.header)) if column not in time.columns]
    if len(others) > MAX_SERIES + 20:
        raise table.error(f"{len(others):,} columns; the limit is {MAX_SERIES:,} series.", table.header_line)
    site, value = table.chosen("site_column"), table.chosen("value_column")
    picked = [table.named(name, "columns") for name in options.columns or ()] if value is None else [value]
    for column in {*picked, site} & {*time.columns} or {*picked} & {site}:
        raise table.error("the time, the site and the demand each need a column of their own.", column=column)
    repeats = _times_repeat(table, time)
    # Where the same time comes with many ids, they are sites.
    id_is_site = repeats and not matching(table.keys, "|".join(_SITE_NAMES))
    usable = [column for column in others if not is_bookkeeping(table, column, id_is_site)]
    worded = [column for column in usable if _holds_words(table, column)]
    numeric = [column for column in usable if column not in worded]
    has_demand = not set(numeric).isdisjoint(matching(table.keys, f"{_VALUE_NAMES}|{_PLAIN_VALUE_NAMES}"))
    beside = feature_columns(table, numeric, has_demand, repeats)
    numeric = picked or [column for column in numeric if column not in beside] or numeric
    named = site is not None
    if site is None and options.layout != "wide" and not options.columns:
        site = _site_column(
            table, time, [column for column in usable if column not in picked], numeric, worded
        )
        named = site in matching(table.keys, "|".join([*_SITE_NAMES, _VAGUE_SITE_NAMES, _AREA_NAMES]))
    if not (numeric := [column for column in dict.fromkeys(numeric) if column != site]):
        cause = f"there is a time{'' if site is None else ' and a site'}, but no column of numbers."
        raise table.error(f"{cause} {COUNT_ROWS}", table.header_line)
    if site is not None:
        values = [_value_column(table, numeric, may_be_wide=not (named and (repeats or site in worded)))]
    else:
        # Among weather and seasons, `count` is the demand, and the other numbers are its parts.
        plain = [c for c in matching(table.keys, _PLAIN_VALUE_NAMES) if c in numeric and beside]
        values = _wide_columns(table, plain if len(plain) == 1 and not picked else numeric)
    measures = {own[0] for column in values if (own := _MEASURES.search(table.keys[column]))}
    if len(measures) > 1 and not picked:
        ways = one_of("value_column", [table.header[column] for column in values])
        table.notes.append(f"Each column is read as a site. If only one is the demand, use {ways}.")
    ignored = [table.header[column] for column in others if column not in {site, *values}]
    if ignored := list(filter(None, ignored)):
        table.notes.append(f"Columns that were not read as demand: {listed(ignored, 10)}.")
    return Layout(values, site, site is not None and not named)


def _times_repeat(table: Table, time: TimeColumns) -> bool:
    times = list(map(time.text, table.padded_head()))
    return time.form != "rows" and len(set(times)) < 0.6 * len(times)


def _holds_words(table: Table, column: int) -> bool:
    cells = table.sample(column)
    # "12 kW" is a number written badly, to be refused with its line, and not a reason to drop a series.
    return bool(cells) and not any(is_number(cell) or _WITH_UNIT.fullmatch(cell) for cell in cells)


def _site_column(
    table: Table, time: TimeColumns, free: list[int], numeric: list[int], worded: list[int]
) -> int | None:
    """`free` has the columns that are not known to be something else."""
    options = table.options
    for pattern in _SITE_NAMES:
        for column in matching(table.keys, pattern):
            if column in free and len({*free, *numeric}) > 1:
                return column
    labels = [c for c in worded if c in free and not time.has_time([table.sample(c)[0]] * len(table.header))]
    vague = [column for column in matching(table.keys, _VAGUE_SITE_NAMES) if column in free]
    filled = [column for column in labels if 2 * len(table.sample(column)) > len(table.head)]
    is_long = options.layout == "long" or options.value_column or _times_repeat(table, time)
    for column in vague + filled:
        names = table.sample(column)
        if time.form == "rows":
            if 2 * len(set(names)) <= len(names):
                return column
        # In a table sorted by site, the first rows all name the same one.
        elif is_long or (len(set(numeric) - {column}) == 1 and (column in vague or len(set(names)) == 1)):
            return column
    for column in matching(table.keys, _AREA_NAMES):
        names = table.sample(column)
        if column in free and len({*free, *numeric}) > 1 and (is_long or 2 * len(set(names)) <= len(names)):
            return column
    if options.layout != "long":
        return None
    if len({*free, *numeric}) < 2:
        raise table.error("a long table needs a time, a site and a value.", table.header_line)
    named_values = [] if options.value_column else matching(table.keys, _VALUE_NAMES)
    return next((column for column in free if column not in named_values), free[0])


def _value_column(table: Table, numeric: list[int], may_be_wide: bool) -> int:
    found = [column for column in numeric if re.fullmatch(_VALUE_NAMES, table.keys[column])] or numeric
    if len(found) > 1:
        names = [table.header[column] for column in found]
        wide = may_be_wide and not (table.options.layout or table.options.site_column)
        raise table.question(
            f"any of {listed(names)} could be the demand.",
            f"choose it with {one_of('value_column', names, 8)}."
            + " If each is a site, use --set data.layout=wide." * wide,
            table.header_line,
        )
    return found[0]


def _wide_columns(table: Table, columns: list[int]) -> list[int]:
    seen: dict[str, int] = {}
    for column in columns:
        name = table.header[column]
        if name and seen.setdefault(name, column) != column:
            raise table.error(
                f"columns {seen[name] + 1} and {column + 1} are both named {quoted(name)}. Rename one.",
                table.header_line,
            )
    return columns

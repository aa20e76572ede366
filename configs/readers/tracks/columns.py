"""Which column of a trace's table holds the time, and names for a table that has none."""

import re
from dataclasses import replace

from ...phrases import listed
from .. import coordinates
from ..headers import columns_of
from ..table import Table
from ..time_columns import TimeColumns, are_dates, time_columns
from ..timed_rows import skip_units_row
from .xml_formats import XmlTable

_LIKE_DAYS = re.compile(r"\d{1,6}([.,]\d{1,3})?")
"""25200.00 could be a spreadsheet's count of days, but those need more decimals to tell fixes apart."""


def time_of(table: Table) -> TimeColumns:
    if isinstance(table, XmlTable):
        return table.time
    time = time_columns(table)
    if time is None:
        raise table.error(
            f"found no column of times, such as 2024-01-31 18:00:05, among {listed(table.header, 12)}. "
            "If a number is the time, name its column with data.time_column.",
            table.header_line,
        )
    skip_units_row(table, time)
    cells = table.sample(time.columns[0])
    if len(time.columns) == 1 and cells and all(map(_LIKE_DAYS.fullmatch, cells)):
        return replace(time, form="offsets")
    return time


def propose_headers(rows: list[list[str]]) -> list[list[str]]:
    """A date tells the time, and fractions the position. The first other column may be the user."""
    dated = [column for column, cells in enumerate(columns_of(rows)) if are_dates(cells)]
    headers = coordinates.propose_headers(rows)
    for names in headers:
        free = [column for column, name in enumerate(names) if re.fullmatch(r"id|column\d+", name)]
        free.sort(key=lambda column: column not in dated[:1])
        for column, name in zip(free, ("time", "user"), strict=False):
            names[column] = name
    return headers

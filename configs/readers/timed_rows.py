"""The rows of a table that have a time."""

from collections.abc import Iterator

from ..phrases import counted
from .cells import Row, is_missing
from .table import Table
from .time_columns import TimeColumns


def skip_units_row(table: Table, time: TimeColumns) -> None:
    """A second header row, such as one of units, has neither a time nor a number."""
    while table.head:
        line, cells = table.head[0]
        if time.has_time(table.padded_head()[0]) or any(cell.lstrip()[:1].isdigit() for cell in cells):
            return
        table.notes.append(f"Left out {table.place(line)}, which has no time and no numbers.")
        table.drop_first_row()


def timed_rows(table: Table, time: TimeColumns, limit: int, noun: str) -> Iterator[Row]:
    timed = untimed = first_untimed = 0
    for line, cells in table.rows(time.is_data, drop_cut_line=True):
        text = time.text(cells)
        if not text[:1].isdigit() and is_missing(text):
            untimed, first_untimed = untimed + 1, first_untimed or line
            continue
        if timed == limit:
            raise table.error(f"more than {limit:,} {noun}, which is the limit.", line)
        timed += 1
        yield line, cells
    if not timed:
        raise table.error("no row has a time.")
    if untimed:
        first = table.place(first_untimed)
        table.notes.append(f"Left out {counted(untimed, 'row')} with no time (first on {first}).")

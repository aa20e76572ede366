"""Finds the table in a file: the delimiter or sheet under which the caller recognises a header."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..errors import InputError
from ..files import open_input, quoted
from ..limits import MAX_TABLE_BYTES
from ..read_options import ReadOptions
from .cells import Row, clean, column_key, filled_width, listed
from .table import Table
from .text import TextFile
from .workbook import Workbook

_HEAD_ROWS = 120


@dataclass(frozen=True)
class Kind:
    """A kind of table, and how to recognise it."""

    name: str
    find_header: Callable[[list[list[str]]], int | None]
    """Picks the header among the first rows that are not empty."""
    expected: str
    """What was looked for, to end the sentence "found no ..."."""


@contextmanager
def open_table(path: str | Path, kind: Kind, options: ReadOptions) -> Iterator[Table]:
    path = Path(path)
    with open_input(path, MAX_TABLE_BYTES) as file:
        try:
            is_zip = file.read(4) == b"PK\x03\x04"
            file.seek(0)
            if is_zip:
                table = _in_workbook(Workbook(path, file), kind, options.sheet)
            else:
                table = _in_text(TextFile(path, file, options.encoding), kind)
            if not table.head and next(table.body, None) is None:
                raise table.error("there are no rows below the header.")
            yield table
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def _in_text(text: TextFile, kind: Kind) -> Table:
    tables, failures = [], []
    sample: list[Row] = []
    for delimiter in text.delimiters():
        head: list[Row] = []
        try:
            head.extend(islice(_filled(text.rows(delimiter)), _HEAD_ROWS))
        except InputError as error:
            # Quotes can look broken under the wrong delimiter. Under the right one this is met again.
            failures.append(error)
        if table := _table(str(text.path), head, text.rows(delimiter), kind):
            table.text, table.delimiter, table.notes = text, delimiter, text.notes
            tables.append(table)
        sample = sample or head
    if tables:
        return max(tables, key=lambda table: (table.delimiter != " ", filled_width(table.header)))
    raise failures[0] if failures else _not_found(text.path, kind, sample)


def _in_workbook(book: Workbook, kind: Kind, wanted: str | None) -> Table:
    tables = {}
    sample: list[Row] = []
    for name in book.sheets:
        head = list(islice(_filled(book.rows(name)), _HEAD_ROWS))
        if table := _table(f"{book.path}, sheet {quoted(name)}", head, book.rows(name), kind):
            tables[name] = table
        sample = sample or head
    if not tables:
        raise _not_found(book.path, kind, sample)
    # One option serves every file of a scenario, so it counts only where there is a choice to make.
    named = [name for name in tables if column_key(name) == column_key(wanted or kind.name)]
    own = [name for name in tables if column_key(name) == column_key(kind.name)]
    choice = list(tables) if len(tables) == 1 else named or own
    if len(choice) != 1:
        raise InputError(
            f"{book.path}: the sheets {listed(list(tables))} could each hold the {kind.name}. "
            "Choose one with --set data.sheet=NAME."
        )
    table = tables[choice[0]]
    if len(book.sheets) > 1 or (wanted and not named):
        table.notes.append(f"Read the sheet {quoted(choice[0])}.")
    return table


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    return (row for row in rows if any(map(clean, row[1])))


def _table(source: str, head: list[Row], rows: Iterator[Row], kind: Kind) -> Table | None:
    index = kind.find_header([cells for _, cells in head])
    if index is None:
        return None
    line, header = head[index]
    below = head[index + 1 :]
    title = " ".join(cell for _, cells in head[:index] for cell in cells)
    return Table(source, line, header, below, islice(_filled(rows), index + 1, None), title)


def _not_found(path: Path, kind: Kind, sample: list[Row]) -> InputError:
    if not sample:
        return InputError(f"{path}: the file is empty.")
    starts = " and then ".join(listed(cells, 4) for _, cells in sample[:2])
    return InputError(f"{path}: found no {kind.expected}. The file starts with {starts}.")

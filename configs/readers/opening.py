"""Finds the table in a file: the delimiter or sheet under which the caller recognises a header."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from ..limits import MAX_TABLE_BYTES
from ..phrases import counted, listed, quoted
from ..read_options import ReadOptions
from .advice import one_of
from .archives import open_unpacked
from .cells import column_key, filled_width
from .headers import column_count, first_values, has_columns
from .sheets import Sheet, sheets_of
from .table import Table
from .text import NO_DELIMITER
from .xml_files import is_xml

FindHeader = Callable[[list[list[str]]], int | None]


@dataclass(frozen=True)
class Kind:
    """A kind of table, and how to recognise it."""

    name: str
    find_header: FindHeader
    """Picks the header among the first rows that are not empty."""
    expected: str
    """What was looked for, to end the sentence "found no ..."."""
    propose_headers: Callable[[list[list[str]]], list[list[str]]]
    """For rows that have no header, names that would fit them."""
    find_any_header: FindHeader | None = None
    """Tried next, for a kind whose columns need no particular names."""
    from_xml: Callable[[Path, BinaryIO, ReadOptions, set[str]], Table] | None = None
    """For a kind that also comes as XML."""


@contextmanager
def open_table(path: str | Path, kind: Kind, options: ReadOptions, used: set[str] | None) -> Iterator[Table]:
    """The options that bear on the file are added to `used`."""
    path, used = Path(path), set() if used is None else used
    with open_unpacked(path, kind.name, options.sheet, MAX_TABLE_BYTES) as inner:
        if kind.from_xml and is_xml(inner.file):
            table = kind.from_xml(path, inner.file, options, used)
        else:
            table = _from_sheets(path, inner.file, kind, options, used)
        inner.note_choice(table.notes, used)
        if not table.head and next(table.body, None) is None:
            raise table.error("there are no rows below the header.")
        yield table


def _from_sheets(path: Path, file: BinaryIO, kind: Kind, options: ReadOptions, used: set[str]) -> Table:
    sheets, text = sheets_of(path, file, options.encoding)
    table = _choose(path, _tables(path, sheets, kind, options, used), kind, len(sheets))
    table.notes[:0] = text.notes if text else ()
    if text and text.in_code_page:
        used.add("encoding")
    return table


def _tables(path: Path, sheets: list[Sheet], kind: Kind, options: ReadOptions, used: set[str]) -> list[Table]:
    """Under a header of the file's own, or else under `data.header`."""

    def table(sheet: Sheet, header: Sequence[str], line: int | None, first: int) -> Table:
        title = " ".join(cell for cells in sheet.cells[: max(first - 1, 0)] for cell in cells)
        below = sheet.head[first:], islice(sheet.rows(), first, None)
        return Table(sheet, line, list(header), *below, title, options, used)

    for find in filter(None, (kind.find_header, kind.find_any_header)):
        tried = [own for own in sheets if own.delimiter != NO_DELIMITER or find is kind.find_any_header]
        if found := [(sheet, index) for sheet in tried if (index := find(sheet.cells)) is not None]:
            return [table(sheet, sheet.cells[n], sheet.head[n][0], n + 1) for sheet, n in found]
    with_values = [(sheet, first) for sheet in sheets if (first := first_values(sheet.cells)) is not None]
    names = options.header
    if names and (kind.find_any_header or kind.find_header([list(names)]) is not None):
        fitting = [(sheet, n) for sheet, n in with_values if has_columns(sheet.cells[n:], len(names))]
        if fitting:
            used.add("header")
            return [table(sheet, names, None, first) for sheet, first in fitting]
    if failure := next((sheet.failure for sheet in sheets if sheet.failure), None):
        raise failure
    raise _not_found(path, kind, sheets, [sheet.cells[first:] for sheet, first in with_values], names)


def _choose(path: Path, tables: list[Table], kind: Kind, sheets: int) -> Table:
    by_name = {name: table for table in tables if (name := table.sheet.name) is not None}
    if not by_name:
        return max(
            tables, key=lambda t: (t.sheet.delimiter not in (" ", NO_DELIMITER), filled_width(t.header))
        )
    # One option serves every file of a scenario, so it counts only where there is a choice to make.
    wanted = tables[0].options.sheet
    named = [name for name in by_name if column_key(name) == column_key(wanted or kind.name)]
    own = [name for name in by_name if column_key(name) == column_key(kind.name)]
    choice = list(by_name) if len(by_name) == 1 else named or own
    if len(choice) != 1:
        raise InputError(
            f"{path}: the sheets {listed(list(by_name))} could each hold the {kind.name}. "
            f"Choose one with {one_of('sheet', list(by_name))}."
        )
    table = by_name[choice[0]]
    if named:
        table.used.add("sheet")
    if sheets > 1 or (wanted and not named):
        table.notes.append(f"Read the sheet {quoted(choice[0])}.")
    return table


def _not_found(
    path: Path, kind: Kind, sheets: list[Sheet], values: list[list[list[str]]], given: Sequence[str] | None
) -> InputError:
    sample = next((sheet.cells for sheet in sheets if sheet.head), None)
    if not sample:
        return InputError(f"{path}: the file is empty.")
    starts = " and then ".join(listed(cells, 4) for cells in sample[:2])
    text = f"{path}: found no {kind.expected}. The file starts with {starts}."
    if values and (headers := [",".join(names) for names in kind.propose_headers(values[0])]):
        columns = counted(column_count(values[0]), "column")
        if given:
            text += f" data.header does not fit it: that names {listed(given, 10)}, and it has {columns}."
        text += f" Name its {columns}, as in {one_of('header', headers)}."
    elif values:
        text += " For a file without a header, data.header names the columns."
    return InputError(text)

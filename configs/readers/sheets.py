"""The ways in which a file can be cut into rows: a text by each delimiter, a workbook by each sheet."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from ..phrases import quoted
from .cells import Row, clean
from .geojson import feature_rows, is_json
from .parquet import parquet_rows
from .text import TextFile
from .workbook import Workbook

_HEAD_ROWS = 120


@dataclass
class Sheet:
    """One way to cut a file into rows. Its header is not known yet."""

    source: str
    """The file, and the sheet if it is a workbook."""
    all_rows: Callable[[], Iterator[Row]]
    row_noun: str = "row"
    name: str | None = None
    """In a workbook."""
    text: TextFile | None = None
    delimiter: str | None = None
    head: list[Row] = field(default_factory=list)
    """The first rows that are not empty."""
    failure: InputError | None = None

    def __post_init__(self) -> None:
        try:
            self.head.extend(islice(self.rows(), _HEAD_ROWS))
        except InputError as error:
            # Quotes can look broken under the wrong delimiter. Under the right one this is met again.
            if not self.text:
                raise
            self.failure = error

    def rows(self) -> Iterator[Row]:
        return (row for row in self.all_rows() if any(map(clean, row[1])))

    @property
    def cells(self) -> list[list[str]]:
        return [cells for _, cells in self.head]


def sheets_of(path: Path, file: BinaryIO, code_page: str | None) -> tuple[list[Sheet], TextFile | None]:
    magic = file.read(4)
    file.seek(0)
    if magic == b"PK\x03\x04":
        book = Workbook(path, file)
        return [
            Sheet(f"{path}, sheet {quoted(name)}", partial(book.rows, name), name=name)
            for name in book.sheets
        ], None
    if magic == b"PAR1":
        return [Sheet(str(path), partial(parquet_rows, path, file))], None
    text = TextFile(path, file, code_page)
    if is_json(text):
        rows = feature_rows(text)
        return [Sheet(str(path), lambda: ((number, [*cells]) for number, cells in rows), "feature")], text
    return [
        Sheet(str(path), partial(text.rows, mark), "line", text=text, delimiter=mark)
        for mark in text.delimiters()
    ], text

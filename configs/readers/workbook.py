"""Rows of an xlsx workbook, as the same text cells that a CSV file gives."""

import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from ..limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from ..phrases import quoted
from .cells import Row, StoredNumber

_ROWS_AT_ONCE = 64


class Workbook:
    """Its visible sheets, which are read a few rows at a time."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        with self._guarded():
            # zipfile never unpacks more than the declared size, so the sum is a true bound.
            with zipfile.ZipFile(file) as archive:
                unpacked_bytes = sum(member.file_size for member in archive.infolist())
                is_workbook = "[Content_Types].xml" in archive.namelist()
            if not is_workbook:
                raise InputError(
                    f"{path}: this is an ODS file, or packed too often. Give the table as CSV, TSV or xlsx."
                )
            if unpacked_bytes > MAX_WORKBOOK_BYTES:
                raise InputError(
                    f"{path}: the workbook unpacks to {unpacked_bytes:,} bytes; "
                    f"the limit is {MAX_WORKBOOK_BYTES:,}. Save the table as CSV."
                )
            from openpyxl import load_workbook

            self._book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            self.sheets = [sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible"]

    def rows(self, name: str) -> Generator[Row, None, None]:
        sheet = self._book[name]
        # Some programs declare a smaller range than they fill.
        sheet.reset_dimensions()
        values = enumerate(sheet.iter_rows(values_only=True), start=1)
        cells_seen = 0
        while True:
            with self._guarded():
                batch = list(islice(values, _ROWS_AT_ONCE))
            if not batch:
                return
            for number, row in batch:
                # One far cell makes openpyxl fill in every row and column before it.
                cells_seen += max(len(row), 20)
                if cells_seen > MAX_WORKBOOK_CELLS:
                    raise InputError(
                        f"{self.path}: sheet {quoted(name)} spans over {MAX_WORKBOOK_CELLS:,} cells. "
                        "Save the table as CSV."
                    )
                yield number, list(map(_as_text, row))

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """openpyxl warns about styles, and a damaged file raises whatever its zip and XML layers raise."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{self.path}: the workbook is damaged ({quoted(str(error))}).") from None


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return StoredNumber.of(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)

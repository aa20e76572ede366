"""Rows of a delimited text file, in any encoding and with any line end."""

import codecs
import csv
import io
import re
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from ..files import marked_encoding, quoted
from ..limits import MAX_LINE_CHARS
from .cells import Row

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls) or a workbook with a password",
    b"\x1f\x8b": "a gzip archive",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF file",
    b"SQLite format": "an SQLite database",
    b"version https://git-lfs": "a Git LFS pointer",
}
_CHUNK_BYTES = 1 << 20


class TextFile:
    """A text file that can be split into rows more than once, to try each delimiter."""

    def __init__(self, path: Path, file: BinaryIO, code_page: str | None) -> None:
        self.path = path
        self.notes: list[str] = []
        self.unended_line = 0
        """The last line, once it has been read, if it has no line end."""
        encoding = self._choose_encoding(file, code_page)
        # UTF-8 has been checked by now, all but a character that the end of the file cuts in two.
        errors = "replace" if encoding == "utf-8" else "strict"
        self._text = io.TextIOWrapper(file, encoding, errors)

    def _choose_encoding(self, file: BinaryIO, code_page: str | None) -> str:
        head = file.read(4096)
        for magic, kind in _OTHER_FORMATS.items():
            if head.startswith(magic):
                raise InputError(f"{self.path}: this is {kind}. Give the table as CSV, TSV or xlsx.")
        if encoding := marked_encoding(head):
            return encoding
        if b"\0" in head:
            raise InputError(f"{self.path}: this is not a text file. Give the table as CSV, TSV or xlsx.")
        foreign = _first_word_outside_utf8(file)
        if foreign is None:
            return "utf-8"
        if code_page is None:
            self.notes.append(
                f"The file is not UTF-8 and was read as Windows-1252, which gives "
                f"{quoted(foreign.decode('cp1252', 'replace'))}. If that is wrong, use --set data.encoding=..."
            )
        return code_page or "cp1252"

    def delimiters(self) -> list[str]:
        """The delimiters worth trying. A space is one only where the rows hold no other."""
        head = []
        for line in self._lines():
            head.append(line)
            if len(head) == 60:
                break
        if head and (declared := re.fullmatch(r'"?sep=(.)"?\n', head[0], re.IGNORECASE)):
            return [declared[1]] if declared[1] != '"' else []
        found = [mark for mark in "\t;,|" if any(mark in line for line in head)]
        later = "".join(head[len(head) // 2 :])
        return found if any(mark in later for mark in found) else [*found, " "]

    def rows(self, delimiter: str) -> Generator[Row, None, None]:
        raw: list[str] = []

        def remembered() -> Iterator[str]:
            for line in self._lines():
                raw.append(line)
                yield line

        number = 1
        try:
            for cells in csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True):
                if len(raw) > 1 or raw[0].count('"') % 2:
                    # The lenient reader lets a stray quote swallow the rows after it.
                    list(csv.reader(raw, delimiter=delimiter, skipinitialspace=True, strict=True))
                if not raw[-1].endswith("\n"):
                    self.unended_line = number
                yield number, cells
                number += len(raw)
                raw.clear()
        except csv.Error:
            raise InputError(
                f'{self.path}, line {number}: a quote (") is never closed, or a cell is far too long.'
            ) from None

    def _lines(self) -> Iterator[str]:
        self._text.seek(0)
        number = 0
        try:
            while line := self._text.readline(MAX_LINE_CHARS + 1):
                number += 1
                if len(line) > MAX_LINE_CHARS:
                    raise InputError(f"{self.path}, line {number}: over {MAX_LINE_CHARS:,} characters long.")
                # Files joined end to end keep their marks, and DOS ends a file with Ctrl-Z.
                yield line.lstrip("\ufeff").rstrip("\x1a")
        except UnicodeError:
            raise InputError(
                f"{self.path}: this is not valid {self._text.encoding} text. "
                "Save it as UTF-8, or name its code page with --set data.encoding=..."
            ) from None


def _first_word_outside_utf8(file: BinaryIO) -> bytes | None:
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk := file.read(_CHUNK_BYTES):
            decoder.decode(chunk)
    except UnicodeDecodeError as error:
        before = re.split(rb'[\r\n\t,;|"]', error.object[max(0, error.start - 20) : error.start])[-1]
        return before + re.split(rb'[\r\n\t,;|"]', error.object[error.start : error.start + 20])[0]
    return None

"""Rows of a delimited text file, in any encoding and with any line end."""

import csv
import io
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from ..limits import MAX_LINE_CHARS
from .cells import Row
from .encoding import choose_encoding

NO_DELIMITER = "\x1f"


class TextFile:
    """A text file that can be split into rows more than once, to try each delimiter."""

    def __init__(self, path: Path, file: BinaryIO, code_page: str | None) -> None:
        self.path = path
        self.notes: list[str] = []
        self.unended_line = 0
        """The last line, once it has been read, if it has no line end."""
        encoding = choose_encoding(path, file, code_page, self.notes)
        # UTF-8 has been checked by now, all but a character that the end of the file cuts in two.
        errors = "replace" if encoding == "utf-8" else "strict"
        self._text = io.TextIOWrapper(file, encoding, errors)
        self.in_code_page = not encoding.startswith("utf-")

    def read(self, most_chars: int) -> str:
        with self._from_the_start():
            return self._text.read(most_chars).lstrip("\ufeff").rstrip("\x1a")

    def delimiters(self) -> list[str]:
        """The delimiters worth trying. A space is one only where the rows hold no other.

        The last is none at all, for a file of one column.
        """
        head = list(islice(self._lines(), 60))
        if head and (declared := re.fullmatch(r'"?sep=(.)"?\n', head[0], re.IGNORECASE)):
            return [declared[1]] if declared[1] != '"' else []
        found = [mark for mark in "\t;,|" if any(mark in line for line in head)]
        later = "".join(head[len(head) // 2 :])
        return [*found, *([] if any(mark in later for mark in found) else [" "]), NO_DELIMITER]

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
        number = 0
        with self._from_the_start():
            while line := self._text.readline(MAX_LINE_CHARS + 1):
                number += 1
                if len(line) > MAX_LINE_CHARS:
                    raise InputError(f"{self.path}, line {number}: over {MAX_LINE_CHARS:,} characters long.")
                # Files joined end to end keep their marks, and DOS ends a file with Ctrl-Z.
                yield line.lstrip("\ufeff").rstrip("\x1a")

    @contextmanager
    def _from_the_start(self) -> Iterator[None]:
        self._text.seek(0)
        try:
            yield
        except UnicodeError:
            raise InputError(
                f"{self.path}: this is not valid {self._text.encoding} text. "
                "Save it as UTF-8, or name its code page with --set data.encoding=..."
            ) from None

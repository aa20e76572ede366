"""Columns whose texts repeat, kept as one number a row so that each text is parsed once."""

import re
from array import array

import numpy as np
from numpy.typing import NDArray

from .cells import clean
from .table import Table


class Labels:
    """Collects one column. `codes` has a number for each row, which counts the texts as they first come."""

    def __init__(self, table: Table, noun: str, limit: int, advice: str = "") -> None:
        self.codes = array("i")
        self.first_lines: dict[str, int] = {}
        self._known: dict[str, int] = {}
        self._table, self._limit = table, limit
        self._too_many = f"more than {limit:,} {noun}, which is the limit. {advice}".rstrip()

    def add(self, line: int, text: str) -> None:
        code = self._known.get(text)
        if code is None:
            code = self._known[text] = len(self._known)
            self.first_lines[text] = line
            if code >= self._limit:
                raise self._table.error(self._too_many, line)
        self.codes.append(code)

    def sorted(self) -> tuple[list[str], NDArray[np.int32]]:
        """Names in natural order (2 before 10), whatever the rows' order, and each row's place in them."""
        written = list(map(clean, self.first_lines))
        names = sorted(
            set(written), key=lambda name: (re.sub(r"\d+", lambda run: run[0].zfill(20), name), name)
        )
        places = {name: place for place, name in enumerate(names)}
        return names, np.array([places[name] for name in written], np.int32)[np.asarray(self.codes)]

    def require_names(self, column: int) -> None:
        for text, line in self.first_lines.items():
            if not clean(text):
                raise self._table.error("the site is missing.", line, column)

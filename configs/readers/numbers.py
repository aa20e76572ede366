"""Numbers as people write them, read with one decimal mark for the whole file.

A cell such as 1,234 cannot be read alone. It is kept as 1234 until the file has shown its mark.
"""

import math
import re
import unicodedata
from array import array
from collections.abc import Collection, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..phrases import quoted
from .cells import StoredNumber, clean, is_missing
from .table import Table

_BLOCK_CELLS = 20_000
_OTHER_MARK = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_FORMS = {
    mark: re.compile(
        # Groups of three, or of two before the last as in India.
        rf"[-+]?(\d*|[1-9]\d{{0,2}}(?P<gap>[ '\u2019{other}])(\d{{3}}(?P=gap)|\d\d(?P=gap))*\d{{3}})"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}


class Reading(NamedTuple):
    """A cell's number, and what its marks say of the file's."""

    value: float
    proves: str = ""
    """The decimal mark that the cell shows the file to have."""
    open_mark: str = ""
    """The mark in a cell such as 1,234. `value` takes it for a thousands separator."""


def read_number(cell: str) -> Reading | None:
    """The cell's number, NaN if it marks a missing value, or None if it is neither."""
    if isinstance(cell, StoredNumber):
        return Reading(float(cell))
    if is_missing(cell):
        return Reading(math.nan)
    text = clean(cell).removeprefix("'")
    if not text.isascii():
        text = re.sub("[\u2212\u2013]", "-", text)
        # NFKC is for wide digits and thin spaces. It would also turn 10 squared into 102.
        if not any(unicodedata.category(char) == "No" for char in text):
            text = unicodedata.normalize("NFKC", text)
    if either := _EITHER_WAY.fullmatch(text):
        return Reading(float(text.replace(either[1], "")), open_mark=either[1])
    for mark, form in _FORMS.items():
        if match := form.fullmatch(text):
            digits = text.replace(match["gap"], "") if match["gap"] else text
            try:
                return Reading(float(digits.replace(",", ".")), mark if "." in text or "," in text else "")
            except ValueError:
                return None
    return None


def is_number(cell: str) -> bool:
    reading = read_number(cell)
    return reading is not None and not math.isnan(reading.value)


class Numbers:
    """Collects some columns of a table row by row, and converts them a block at a time."""

    def __init__(
        self,
        table: Table,
        columns: Sequence[int],
        *,
        single_precision: bool = False,
        below_1000: Collection[int] = (),
    ) -> None:
        self.lines = array("i")
        self._table = table
        self._columns = columns
        self._pick = (
            itemgetter(*columns) if len(columns) > 1 else itemgetter(slice(columns[0], columns[0] + 1))
        )
        self._below_1000 = [column in below_1000 for column in columns]
        decimal = table.options.decimal
        self._mark = {"point": ".", "comma": ",", None: ""}[decimal]
        self._mark_source = f"data.decimal is {decimal}"
        self._values = array("f" if single_precision else "d")
        self._dtype = np.dtype(self._values.typecode)
        self._block: list[str] = []
        self._open = {mark: array("q") for mark in _OTHER_MARK}
        self._first_open: tuple[int, str] | None = None

    def add(self, line: int, cells: list[str]) -> None:
        self.lines.append(line)
        self._block += self._pick(cells)
        if len(self._block) >= _BLOCK_CELLS:
            self._convert_block()

    def finish(self) -> NDArray[np.floating]:
        """One row for each row added, with NaN where a value is missing."""
        self._convert_block()
        if not self.lines:
            raise self._table.error("there are no rows below the header.")
        values = np.frombuffer(self._values, self._dtype)
        if self._first_open:
            mark = self._mark or self._infer_mark(values, *self._first_open)
            values[np.asarray(self._open[mark])] /= 1000
        return values.reshape(-1, len(self._columns))

    def error_at(self, index: int, cause: str) -> InputError:
        """An error at one value, counted along the rows."""
        row, column = divmod(index, len(self._columns))
        return self._table.error(cause, self.lines[row], self._columns[column])

    def _convert_block(self) -> None:
        values = self._convert_plain()
        if values is None:
            values = self._convert_each()
        huge = np.flatnonzero(np.abs(values) > 1e30)
        if huge.size:
            raise self.error_at(len(self._values) + huge[0], f"{quoted(self._block[huge[0]])} is too large.")
        self._values.frombytes(values.astype(self._dtype).tobytes())
        self._block.clear()

    def _convert_plain(self) -> NDArray[np.float64] | None:
        """The quick way, for a block with nothing but digits, empty cells and the known mark."""
        text = "|".join(self._block)
        if "." in text or "," in text:
            self._table.used.add("decimal")
        if self._table.text is None or text.encode().translate(
            None, f"0123456789| eE+-{self._mark}".encode()
        ):
            return None
        cells = text.replace(",", ".").split("|") if self._mark == "," else self._block
        try:
            values = np.array([cell or "nan" for cell in cells] if "" in cells else cells, np.float64)
        except ValueError:
            return None
        return values if len(values) == len(self._block) else None

    def _convert_each(self) -> NDArray[np.float64]:
        values = []
        known: dict[str, Reading | None] = {}
        for index, cell in enumerate(self._block, start=len(self._values)):
            if isinstance(cell, StoredNumber):
                values.append(float(cell))
                continue
            reading = known.get(cell) or known.setdefault(cell, read_number(cell))
            if reading is None:
                raise self.error_at(index, f"{quoted(cell)} is not a number.")
            value, proves, open_mark = reading
            if open_mark and self._below_1000[index % len(self._columns)]:
                proves = open_mark
            if proves and proves != self._mark:
                self._settle_mark(proves, index, cell)
            if open_mark and not self._mark:
                self._open[open_mark].append(index)
                self._first_open = self._first_open or (index, cell)
            values.append(value / 1000 if open_mark and open_mark == self._mark else value)
        return np.array(values, np.float64)

    def _settle_mark(self, mark: str, index: int, cell: str) -> None:
        if self._mark:
            name = "point" if mark == "." else "comma"
            raise self.error_at(index, f"{quoted(cell)} needs a decimal {name}, but {self._mark_source}.")
        self._mark = mark
        self._mark_source = f"{self._table.place(self.lines[index // len(self._columns)])} has {quoted(cell)}"

    def _infer_mark(self, values: NDArray[np.floating], index: int, cell: str) -> str:
        """The decimal mark of a file in which every mark has three digits after it."""
        marks = [mark for mark, places in self._open.items() if places]
        if len(marks) == 1:
            mark, places = marks[0], np.asarray(self._open[marks[0]])
            bare = np.abs(values)
            bare[places] = 0
            bare = bare.reshape(-1, len(self._columns))[:, np.unique(places % len(self._columns))]
            could_group = (bare > 0).any() and not (bare >= 1000).any()
            # Whoever writes 1,230 for 1.23 would write 35,000 for 35. So beside a bare 35 it is 1230.
            pads_zeros = (values[places] % 10 == 0).any()
            in_csv = self._table.delimiter == ","
            if mark == "." and (in_csv or (self._table.delimiter != ";" and not could_group)):
                if not in_csv or (could_group and pads_zeros):
                    self._note_reading(cell, "a decimal", ",")
                return mark
            if could_group and (pads_zeros or in_csv):
                self._note_reading(cell, "a whole number", mark)
                return _OTHER_MARK[mark]
        raise self.error_at(
            index,
            f"{quoted(cell)} could have a decimal mark or a thousands separator, and no other number tells. "
            "Name the decimal mark with --set data.decimal=point or --set data.decimal=comma.",
        )

    def _note_reading(self, cell: str, meaning: str, other_mark: str) -> None:
        option = f"--set data.decimal={'point' if other_mark == '.' else 'comma'}"
        self._table.notes.append(
            f"Read {quoted(cell)} and its like as {meaning}. If that is wrong, use {option}."
        )

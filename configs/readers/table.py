"""A table inside a file: its header, its data rows, and messages that name a place in it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from ..errors import InputError
from ..files import quoted
from .cells import TOTALS, Row, clean, column_key, counted, filled_width
from .text import TextFile

_SUMMARY = re.compile(rf"({TOTALS.pattern}|avg|median|min|minimum|max|maximum|count)(_.*)?")


@dataclass
class Table:
    source: str
    """The file, and the sheet if it is a workbook."""
    header_line: int
    header: list[str]
    head: list[Row]
    """The first rows below the header, for telling what each column holds."""
    body: Iterator[Row]
    """Every row below the header."""
    title: str
    """The text above the header."""
    text: TextFile | None = None
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.header = list(map(clean, self.header))
        self.keys = list(map(column_key, self.header))

    def place(self, line: int) -> str:
        return f"{'line' if self.text else 'row'} {line}"

    def error(self, cause: str, line: int | None = None, column: int | None = None) -> InputError:
        parts = [self.source]
        if line is not None:
            parts.append(self.place(line))
        if column is not None:
            parts.append(f"column {quoted(self.header[column]) if self.header[column] else column + 1}")
        return InputError(f"{', '.join(parts)}: {cause}")

    def only(self, columns: Sequence[int], meaning: str) -> int | None:
        """The one column with a meaning, or None. Two are an error, because either could be meant."""
        if len(columns) > 1:
            first, second = (quoted(self.header[column]) for column in columns[:2])
            raise self.error(f"both {first} and {second} could be the {meaning}. Keep one.", self.header_line)
        return columns[0] if columns else None

    def drop_first_row(self) -> None:
        del self.head[0]
        next(self.body)

    def rows(self, is_data: Callable[[list[str]], bool], *, drop_cut_line: bool = False) -> Iterator[Row]:
        """The data rows, each as wide as the header.

        A row that reads like a total, a comment or a footnote is left out, unless `is_data` claims it.
        """
        width, named_width = len(self.header), filled_width(self.header)
        remarks = short_rows = first_short = 0
        first_remark = ""
        for line, cells in self.body:
            given = len(cells)
            cells.extend([""] * (width - given))
            if clean(cells[0]).casefold() == self.header[0].casefold() and self._repeats_header(cells):
                continue
            if not cells[0][:1].isdigit() and (remark := _remark(cells)) and not is_data(cells):
                remarks += 1
                first_remark = first_remark or f"{self.place(line)}: {quoted(remark)}"
                continue
            # Under a header that ends in a comma, the decimals of an unquoted 1,5 would pass unseen.
            if given > named_width and (filled_width(cells) > width or cells[named_width].isdigit()):
                raise self._too_wide(line, cells)
            if self.text and given < named_width:
                if line == self.text.unended_line and not short_rows:
                    if not drop_cut_line:
                        raise self.error("the file ends in the middle of this row. Was it cut off?", line)
                    self.notes.append(f"The file ends in the middle of line {line}, which was left out.")
                    continue
                short_rows += 1
                first_short = first_short or line
            yield line, cells
        if remarks:
            self.notes.append(
                f"Left out {counted(remarks, 'row')} of totals or remarks (first on {first_remark})."
            )
        if short_rows:
            self.notes.append(
                f"Found {counted(short_rows, 'row')} shorter than the header (first on line {first_short}); "
                "the last columns count as missing there."
            )

    def _repeats_header(self, cells: list[str]) -> bool:
        return all(column_key(cell) == key for cell, key in zip(cells, self.keys, strict=False))

    def _too_wide(self, line: int, cells: list[str]) -> InputError:
        hint = " A number or name with a comma in it needs quotes." if self.delimiter == "," else ""
        counts = f"{filled_width(cells)} cells, but the header has {filled_width(self.header)}"
        return self.error(f"{counts}.{hint}", line)


def _remark(cells: list[str]) -> str | None:
    """The row's first words, if they read like a total, a comment or a footnote."""
    filled = (cell for cell in cells if cell.strip())
    first = next(filled).strip()
    is_prose = (":" in first or len(first.split()) > 2) and next(filled, None) is None
    return (
        first
        if is_prose
        or first.startswith(("#", "//", "```", "----", "===="))
        or _SUMMARY.fullmatch(column_key(first))
        else None
    )

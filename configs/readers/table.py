"""A table inside a file: its header, its data rows, and messages that name a place in it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from ..errors import InputError
from ..phrases import counted, listed, quoted
from ..read_options import ReadOptions
from .advice import COUNT_ROWS
from .cells import TOTALS, Row, clean, column_key, filled_width, is_missing
from .sheets import Sheet

_SUMMARY = re.compile(rf"({TOTALS.pattern}|avg|median|min|minimum|max|maximum|count)(_.*)?")


@dataclass
class Table:
    """A sheet whose header has been found. Readers add their notes to it, and have it word their errors."""

    sheet: Sheet
    header_line: int | None
    """None where `data.header` gave the names."""
    header: list[str]
    head: list[Row]
    """The first rows below the header, for telling what each column holds."""
    body: Iterator[Row]
    """Every row below the header."""
    title: str
    """The text above the header."""
    options: ReadOptions
    used: set[str]
    """The options that have had a bearing."""
    notes: list[str] = field(default_factory=list)
    like_a_log: bool = False
    """Whether its times look like those of single events. Questions then offer that reading first."""

    def __post_init__(self) -> None:
        self.header = list(map(clean, self.header))
        self.keys = list(map(column_key, self.header))
        self.text, self.delimiter = self.sheet.text, self.sheet.delimiter

    def sample(self, column: int, rows: int | None = None) -> list[str]:
        """The first cells of a column that hold something."""
        cells = (row[column] for _, row in self.head[:rows] if column < len(row))
        return [clean(cell) for cell in cells if not is_missing(cell)]

    def padded_head(self) -> list[list[str]]:
        return [cells + [""] * (len(self.header) - len(cells)) for _, cells in self.head]

    def chosen(self, option: str) -> int | None:
        """The column that an option names, if it is set."""
        name = getattr(self.options, option)
        return None if name is None else self.named(name, option)

    def named(self, name: str, option: str) -> int:
        self.used.add(option)
        for names, sought in ((self.header, clean(name)), (self.keys, column_key(name))):
            if sought in names:
                return names.index(sought)
        raise self.error(
            f"data.{option} names {quoted(name)}, but the columns are {listed(self.header, 12)}."
        )

    def place(self, line: int) -> str:
        return f"{self.sheet.row_noun} {line}"

    def error(self, cause: str, line: int | None = None, column: int | None = None) -> InputError:
        parts = [self.sheet.source]
        if line is not None:
            parts.append(self.place(line))
        if column is not None:
            parts.append(f"column {quoted(self.header[column]) if self.header[column] else column + 1}")
        return InputError(f"{', '.join(parts)}: {cause}")

    def question(
        self, cause: str, ways: str, line: int | None = None, column: int | None = None
    ) -> InputError:
        """An error that an option settles. `ways` goes on from a colon."""
        if self.like_a_log:
            return self.error(f"{cause} {COUNT_ROWS} If not: {ways}", line, column)
        return self.error(f"{cause} {ways[0].upper()}{ways[1:]}", line, column)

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
    is_comment = first.startswith(("#", "//", "```", "----", "===="))
    return first if is_prose or is_comment or _SUMMARY.fullmatch(column_key(first)) else None

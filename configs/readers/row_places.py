"""The positions in the rows of a log or a trace.

Such a file can fill much of the memory, so everything here goes through it a block at a time.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_REACH_M
from ..phrases import counted, quoted
from .area import in_bounds
from .cells import ENDS, clean, is_missing
from .coordinates import Coordinates, shown, why_far
from .projection import Floats, Origin
from .sites import Sites
from .table import Table

_BLOCK_ROWS = 250_000
_DEGREES = r"([-+]?\d{1,3}[.,]\d+)"
_ONE_CELL = re.compile(rf"(POINT ?)?[(\[]?{_DEGREES}\s*[/,;| ]\s*{_DEGREES}[)\]]?")
_FARTHEST_M = 50_000


def reach_m(sites: Sites) -> float:
    """How far from every site a row may be, and still have to do with them."""
    return max(_FARTHEST_M, float(np.ptp(sites.xy_m, axis=0).max()))


def blocks(rows: int) -> Iterator[slice]:
    return (slice(first, first + _BLOCK_ROWS) for first in range(0, rows, _BLOCK_ROWS))


def known_blocks(pairs: Floats) -> Iterator[tuple[slice, NDArray[np.bool_]]]:
    return ((block, ~np.isnan(pairs[block, 0] + pairs[block, 1])) for block in blocks(len(pairs)))


class RowPlaces:
    """Collects each row's position. Its subclasses say what becomes of them once all are read."""

    def __init__(self, where: Coordinates, one_cell: int | None = None) -> None:
        """`one_cell` is a column that holds both coordinates."""
        self._where, self._table, self._one_cell = where, where.table, one_cell
        self._numbers = where.numbers()
        self.columns = where.columns if one_cell is None else (one_cell,)

    @classmethod
    def of(cls, table: Table, *, prefer_degrees: bool = True) -> Self | None:
        if where := Coordinates.in_log(table, prefer_degrees=prefer_degrees):
            return cls(where)
        for column, key in enumerate(table.keys):
            cells = list(map(_ONE_CELL.fullmatch, table.sample(column)))
            if cells and all(cells) and not re.match(ENDS, key):
                # Each row gets the two halves of the cell as two more cells.
                width = len(table.header)
                wider = replace(table, header=table.header + [table.header[column]] * 2)
                shows_it = any(own and _starts_with_longitude(own) for own in cells)
                longitude_first = shows_it or re.search("(lon|lng).*lat", key)
                halves = (width + 1, width) if longitude_first else (width, width + 1)
                return cls(Coordinates(wider, halves, True), column)
        return None

    def add(self, line: int, cells: list[str]) -> None:
        if self._one_cell is not None:
            cell = cells[self._one_cell]
            halves = _ONE_CELL.fullmatch(cell) or _ONE_CELL.fullmatch(clean(cell))
            if not (halves or is_missing(cell)):
                raise self._table.error(f"{quoted(cell)} is not a position.", line, self._one_cell)
            cells = [*cells[: len(self._table.header) - 2], *(halves.group(2, 3) if halves else ("", ""))]
        self._numbers.add(line, cells)

    def _usable(self, origin: Origin | None, around: str = "sites") -> tuple[Floats, Origin | None]:
        """The positions, with NaN for those that are left out."""
        table, where = self._table, self._where
        pairs = self._numbers.finish().astype(np.float64, copy=False)
        example = pairs[np.isnan(pairs[:_BLOCK_ROWS]).any(axis=1).argmin()].copy()

        def leave_out(why: str, test: Callable[[Floats], NDArray[np.bool_]]) -> int:
            """Returns how many are left."""
            count = left = 0
            for block, known in known_blocks(pairs):
                rows = np.flatnonzero(known)[test(pairs[block][known])]
                pairs[block][rows] = np.nan
                count, left = count + len(rows), left + int(known.sum()) - len(rows)
            if count:
                table.notes.append(f"Left out {counted(count, 'position')} {why}.")
            return left

        if missing := sum(int((~known).sum()) for _, known in known_blocks(pairs)):
            table.notes.append(f"Found {counted(missing, 'row')} without a position.")
        if not leave_out("that cannot be", lambda own: np.asarray(where.invalid(own).any(axis=1))):
            raise table.error(
                f"no row has a valid position. Are latitude and longitude swapped in {shown(example)}?"
            )
        if not leave_out("outside data.bounds", lambda own: ~in_bounds(table, own, where.in_degrees)):
            raise where.nothing_in_bounds(example)
        some = self._sample(pairs)
        if not where.in_degrees:
            where.to_metres(some, None)  # It refuses degrees under the names x and y.
        else:
            middle = origin = origin or Origin.amid(some[some.any(axis=1)] if some.any() else some)
            reach = f"over {MAX_REACH_M // 1000:,} km from the middle of the {around}"
            if not leave_out(reach, lambda own: middle.distances_m(own) > MAX_REACH_M):
                raise table.error(
                    f"each position is {reach}.{why_far(some, middle)} data.bounds keeps one area."
                )
        return pairs, origin

    def _sample(self, pairs: Floats) -> Floats:
        return np.concatenate([pairs[block][known][:1000] for block, known in known_blocks(pairs)])

    def _metres(self, pairs: Floats, origin: Origin | None) -> Floats:
        return origin.project_m(pairs) if origin else pairs * self._where.metres_a_unit


def _starts_with_longitude(cell: re.Match[str]) -> bool:
    return bool(cell[1]) or abs(float(cell[2].replace(",", "."))) > 90

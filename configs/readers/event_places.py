"""The positions in the rows of a log or a trace, and the site that each row of a log belongs to.

Such a file can fill much of the memory, so everything here goes through it a block at a time.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_REACH_M, MAX_SITES
from ..phrases import counted, quoted
from .area import in_bounds
from .cells import ENDS, clean, is_missing
from .coordinates import Coordinates, shown, why_far
from .projection import Floats, Origin
from .sites import Sites, lay_out
from .table import Table

Codes = NDArray[np.int32]
"""The site of each row, or -1 for a row that is left out."""

_BLOCK_ROWS = 250_000
_DEGREES = r"([-+]?\d{1,3}[.,]\d+)"
_ONE_CELL = re.compile(rf"(POINT ?)?[(\[]?{_DEGREES}\s*[/,;| ]\s*{_DEGREES}[)\]]?")
_FARTHEST_M = 50_000
_SQUARE_M, _MAX_SQUARES = 500, 1_000
_FEW_PLACES = 20


def reach_m(sites: Sites) -> float:
    """How far from every site a row may be, and still have to do with them."""
    return max(_FARTHEST_M, float(np.ptp(sites.xy_m, axis=0).max()))


def blocks(rows: int) -> Iterator[slice]:
    return (slice(first, first + _BLOCK_ROWS) for first in range(0, rows, _BLOCK_ROWS))


class RowPlaces:
    def __init__(self, where: Coordinates, one_cell: int | None = None) -> None:
        self._where, self._table, self._one_cell, self._numbers = (
            where,
            where.table,
            one_cell,
            where.numbers(),
        )
        self.columns = where.columns if one_cell is None else (one_cell,)

    @classmethod
    def of(cls, table: Table, *, prefer_degrees: bool = True) -> Self | None:
        if where := Coordinates.in_log(table, prefer_degrees=prefer_degrees):
            return cls(where)
        for column, key in enumerate(table.keys):
            cells = list(map(_ONE_CELL.fullmatch, table.sample(column)))
            if cells and all(cells) and not re.match(ENDS, key):
                # Each row gets the two halves of the cell as two more cells.
                wider, width = (
                    replace(table, header=table.header + [table.header[column]] * 2),
                    len(table.header),
                )
                lon_first = re.search("(lon|lng).*lat", key) or any(
                    own and _starts_with_longitude(own) for own in cells
                )
                return cls(
                    Coordinates(wider, (width + 1, width) if lon_first else (width, width + 1), True), column
                )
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


class EventPlaces(RowPlaces):
    def at_nearest(self, sites: Sites) -> tuple[Sites, Codes]:
        from scipy.spatial import KDTree

        self._where.require_frame(sites.origin, "rows")
        pairs, _ = self._usable(sites.origin)
        tree, limit_m = KDTree(sites.xy_m), reach_m(sites)
        codes, farthest_m, far = np.full(len(pairs), -1, np.int32), 0.0, 0
        for block, known in known_blocks(pairs):
            away_m, nearest = tree.query(self._metres(pairs[block][known], sites.origin))
            near = away_m <= limit_m
            codes[block][known] = np.where(near, nearest, -1)
            farthest_m, far = max(farthest_m, away_m.max(where=near, initial=0)), far + int((~near).sum())
        beyond = f"over {limit_m / 1000:,.0f} km from every site"
        if codes.max() < 0:
            raise self._table.error(f"each row is {beyond}.")
        if far:
            self._table.notes.append(f"Left out {counted(far, 'row')} {beyond}.")
        self._table.notes.append(f"Each row went to the nearest site, at most {farthest_m:,.0f} m away.")
        return sites, codes

    def as_sites(self, names: list[str] | None, codes: Codes) -> tuple[Sites, Codes]:
        """A site for each name, or else for each position. It lies in the middle of its rows."""
        pairs, origin = self._usable(None)
        if names is None:
            names = self._group(pairs, origin, codes)
        sums = np.zeros((3, len(names)))
        for block, known in known_blocks(pairs):
            known &= codes[block] >= 0
            columns = (*pairs[block][known].T, None)
            sums += [np.bincount(codes[block][known], column, len(names)) for column in columns]
        placed = sums[2] > 0
        if not 0 < placed.sum() <= MAX_SITES:
            raise self._table.error(
                f"its rows give {placed.sum():,} sites, and a run takes from 1 to {MAX_SITES:,}. "
                "Give the sites with --sites, or keep one area with data.bounds."
            )
        if not placed.all():
            self._table.notes.append(f"Left out {counted(int((~placed).sum()), 'site')} with no position.")
        codes = np.r_[np.where(placed, np.cumsum(placed) - 1, -1), -1].astype(np.int32)[codes]
        ids = tuple(name for name, own in zip(names, placed, strict=True) if own)
        xy_m, origin = lay_out(self._where, (sums[:2, placed] / sums[2, placed]).T, list(map(quoted, ids)))
        self._table.notes.append(f"The positions in its rows give {counted(len(ids), 'site')}.")
        unknown = np.full(len(ids), np.nan)
        return Sites(ids, True, xy_m, unknown, unknown, origin), codes

    def _group(self, pairs: Floats, origin: Origin | None, codes: Codes) -> list[str]:
        """Positions that recur are masts or docks. Where nearly each is new, as with GPS, squares serve."""
        rows = sum(int(known.sum()) for _, known in known_blocks(pairs))
        keys = _number(pairs, lambda own: own, min(MAX_SITES, max(rows // 2, _FEW_PLACES)), codes)
        if keys is not None:
            return [f"{key.real:.10g}/{key.imag:.10g}" for key in keys]
        side_m = _SQUARE_M // 2
        while keys is None:
            side_m *= 2
            keys = _number(pairs, lambda own: self._metres(own, origin) // side_m, _MAX_SQUARES, codes)  # noqa: B023
        self._table.notes.append(
            f"Few positions recur, so each square of {side_m:,} m with a row in it is a site. "
            "--sites gives others."
        )
        return [f"square {number}" for number in range(1, len(keys) + 1)]


def _starts_with_longitude(cell: re.Match[str]) -> bool:
    return bool(cell[1]) or abs(float(cell[2].replace(",", "."))) > 90


def known_blocks(pairs: Floats) -> Iterator[tuple[slice, NDArray[np.bool_]]]:
    return ((block, ~np.isnan(pairs[block, 0] + pairs[block, 1])) for block in blocks(len(pairs)))


def _number(
    pairs: Floats, key_of: Callable[[Floats], Floats], most: int, codes: Codes
) -> NDArray[np.complex128] | None:
    """The distinct keys in order, with each row's place among them in `codes`. None if there are too many."""

    def keys_in(block: slice, known: NDArray[np.bool_]) -> NDArray[np.complex128]:
        return np.ascontiguousarray(key_of(pairs[block][known])).view(np.complex128)[:, 0]

    keys = np.empty(0, np.complex128)
    for block, known in known_blocks(pairs):
        keys = np.union1d(keys, keys_in(block, known))
        if len(keys) > most:
            return None
    codes[:] = -1
    for block, known in known_blocks(pairs):
        codes[block][known] = np.searchsorted(keys, keys_in(block, known))
    return keys

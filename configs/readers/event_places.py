"""The site that each row of a log belongs to, by its position."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_LOG_SITES, MAX_SITES
from ..phrases import counted, quoted
from .projection import Floats, Origin
from .row_places import RowPlaces, known_blocks, reach_m
from .sites import Sites, lay_out

Codes = NDArray[np.int32]
"""The site of each row, or -1 for a row that is left out."""

_SQUARE_M, _MAX_SQUARES = 500, 1_000
_FEW_PLACES = 20


class EventPlaces(RowPlaces):
    """Gives each row a site: the nearest of those given, or one that the log's own positions make."""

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
        keys = _number(pairs, lambda own: own, min(MAX_LOG_SITES, max(rows // 2, _FEW_PLACES)), codes)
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

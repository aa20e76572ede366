"""The nearest point of a road network to each of some places."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .entities import Floats

_SHORT_M = 100


class Nearest(NamedTuple):
    stretch: NDArray[np.int64]
    share: Floats
    """How far along that stretch, from 0 to 1."""
    away_m: Floats


def nearest_road(starts_m: Floats, ends_m: Floats, places_m: Floats) -> Nearest:
    from scipy.spatial import KDTree

    spans_m = ends_m - starts_m
    squares = (spans_m**2).sum(axis=1)
    # A short stretch can only beat the nearest middle if its own middle is little further away.
    middles, long = KDTree(starts_m + spans_m / 2), np.flatnonzero(squares > _SHORT_M**2)
    found = []
    for place, bound_m in zip(places_m, middles.query(places_m)[0], strict=True):
        rows = np.union1d(long, middles.query_ball_point(place, bound_m + _SHORT_M / 2))
        offsets_m = place - starts_m[rows]
        shares = ((offsets_m * spans_m[rows]).sum(axis=1) / squares[rows]).clip(0, 1)
        away_m = np.linalg.norm(offsets_m - shares[:, None] * spans_m[rows], axis=1)
        best = away_m.argmin()
        found.append((rows[best], shares[best], away_m[best]))
    return Nearest(*map(np.array, zip(*found, strict=True)))

"""Which positions lie in the area to keep, and which lie far from the rest."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .projection import Floats
from .table import Table

_NEAREST_STRAY_M = 5_000
_STRAY_FACTOR = 8
"""A stray is this many times as far from the middle as three quarters of the positions are."""
_MARGIN_M = 1_000
_METRES_A_DEGREE = 111_000
_NAMED_STRAYS = 8


def in_bounds(table: Table, pairs: Floats, in_degrees: bool) -> NDArray[np.bool_]:
    if table.options.bounds is None:
        return np.ones(len(pairs), bool)
    table.used.add("bounds")
    (south, west, north, east), (first, second) = table.options.bounds, pairs.T
    # Longitudes may run from 0 to 360, and an area may cross the date line.
    wraps = in_degrees and east - west < 360
    within = (second - west) % 360 <= (east - west) % 360 if wraps else (west <= second) & (second <= east)
    return np.asarray((south <= first) & (first <= north) & within)


def find_strays(distances_m: Floats) -> NDArray[np.bool_]:
    usual_m = np.quantile(distances_m, 0.75 if len(distances_m) > 12 else 0.5, method="lower")
    return np.asarray(distances_m > max(_STRAY_FACTOR * usual_m, _NEAREST_STRAY_M))


def name_strays(strays: NDArray[np.bool_], distances_m: Floats, label: Callable[[int], str]) -> str:
    rows = np.flatnonzero(strays).tolist()
    shown = ", ".join(f"{label(row)} ({distances_m[row] / 1000:,.0f} km)" for row in rows[:_NAMED_STRAYS])
    return shown + f" and {len(rows) - _NAMED_STRAYS:,} more" * (len(rows) > _NAMED_STRAYS)


def bounds_around(pairs: Floats, in_degrees: bool, metres_a_unit: float = 1.0) -> str:
    """The setting that keeps these, with room for their users."""
    if in_degrees:
        pairs = np.c_[pairs[:, 0], (pairs[:, 1] - pairs[0, 1] + 180) % 360 - 180 + pairs[0, 1]]
    margin = _MARGIN_M / (_METRES_A_DEGREE if in_degrees else metres_a_unit)
    corners = [*(pairs.min(axis=0) - margin), *(pairs.max(axis=0) + margin)]
    return f"--set data.bounds={','.join(f'{round(corner, 3):.10g}' for corner in corners)}"

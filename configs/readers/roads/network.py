"""A road map as straight stretches between points."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..projection import Floats
from .lines import Lines


@dataclass(frozen=True)
class RoadNetwork:
    """A map in metres, whatever its file's format was."""

    xy_m: Floats
    """The points, to the centimetre. Roads meet where they share one."""
    ends: NDArray[np.int64]
    """For each stretch, the rows of its two points. No pair of points has two."""
    limits_mps: Floats
    """For each stretch, from its first point and towards it. 0 is closed, and infinity has no limit."""
    notes: tuple[str, ...] = ()


def join_lines(lines: Lines, points_m: Floats) -> RoadNetwork:
    """A road that is drawn twice, as once for each direction, becomes one with the higher limits."""
    line = np.repeat(np.arange(len(lines.sizes)), lines.sizes)
    known = ~np.isnan(points_m[:, 0])
    # As complex numbers, points sort many times faster than as rows.
    places, rows = np.unique(np.nan_to_num(points_m).round(2) @ (1, 1j), return_inverse=True)
    first = np.flatnonzero((line[:-1] == line[1:]) & known[:-1] & known[1:] & (rows[:-1] != rows[1:]))
    if not len(first):
        raise lines.error("none of its roads has any length.")
    ends = np.column_stack([rows[first], rows[first + 1]])
    limits_mps = np.array(lines.speeds, float)[line[first]]
    turned = ends[:, 0] > ends[:, 1]
    ends[turned], limits_mps[turned] = ends[turned, ::-1], limits_mps[turned, ::-1]
    _, kept, stretch = np.unique(ends @ (len(places), 1), return_index=True, return_inverse=True)
    highest_mps = np.zeros((len(kept), 2))
    np.maximum.at(highest_mps, stretch, limits_mps)
    return RoadNetwork(
        np.column_stack([places.real, places.imag]), ends[kept], highest_mps, tuple(lines.notes)
    )

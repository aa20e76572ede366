"""Streets for a scenario that has no map."""

from typing import TYPE_CHECKING

import numpy as np

from ...configs.errors import InputError
from ...configs.limits import MAX_STREETS
from .entities import Floats

if TYPE_CHECKING:
    from ...configs.readers.roads import RoadNetwork

_MAIN_EVERY = 4
_MAIN_MPS, _SIDE_MPS = 50 / 3.6, 30 / 3.6


def street_grid(places_m: Floats, block_m: float) -> "RoadNetwork":
    """Square blocks around the places. Main roads go both ways, and the side streets one way, by turns."""
    from ...configs.readers.roads import RoadNetwork

    first = np.floor(places_m.min(axis=0) / block_m)
    blocks = np.maximum(1, np.ceil(places_m.max(axis=0) / block_m) - first)
    if (count := 2 * blocks.prod() + blocks.sum() + len(places_m)) > MAX_STREETS:
        raise InputError(
            f"area.block_m = {block_m:g} would give {count:,.0f} streets among the sites and depots, and the "
            f"limit is {MAX_STREETS:,}. Make the blocks longer."
        )
    columns, rows = (blocks + 1).astype(int)
    corners = np.arange(columns * rows).reshape(columns, rows)
    xy_m = block_m * (first + np.indices(corners.shape).reshape(2, -1).T)
    ends, limits_mps = [], []
    for lines in (corners, corners.T):
        for number, line in enumerate(lines):
            is_main = number % _MAIN_EVERY == 0 or number == len(lines) - 1
            limits = (_MAIN_MPS, _MAIN_MPS) if is_main else (_SIDE_MPS, 0) if number % 2 else (0, _SIDE_MPS)
            ends.append(np.column_stack([line[:-1], line[1:]]))
            limits_mps += [limits] * (len(line) - 1)
    return RoadNetwork(xy_m.round(2), np.concatenate(ends), np.array(limits_mps))

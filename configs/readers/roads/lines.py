"""The lines of a road map as its file has them. Every format's reader fills this one object."""

from array import array
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...limits import MAX_ROAD_POINTS
from ...phrases import counted
from ..projection import Floats

DEGREES = "EPSG:4326"


class Speeds(NamedTuple):
    """The limits along a line and against it. 0 closes that direction, and infinity sets no limit."""

    forward_mps: float
    backward_mps: float


class Lines:
    """Lines are added one by one. `sizes` says how many of `points` each has."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.system: str | None = None
        """The coordinate system, if the file names one."""
        self.plain_metres = False
        """Whether its format holds nothing but metres."""
        self.offset = (0.0, 0.0)
        """What the file has added to the coordinates of that system."""
        self.sizes: list[int] = []
        self.speeds: list[Speeds] = []
        self.notes: list[str] = []
        self.left_out: Counter[str] = Counter()
        """By the words that follow "Left out 3 lines"."""
        self._coordinates = array("d")

    def add(self, points: Iterable[tuple[float, float]], speeds: Speeds) -> None:
        """A point is x and y, or longitude and latitude."""
        flat = [value for point in points for value in point]
        if not any(speeds):
            self.left_out["that cars may not use"] += 1
        elif len(flat) < 4:
            self.left_out["of fewer than two points"] += 1
        else:
            self._coordinates.extend(flat)
            self.sizes.append(len(flat) // 2)
            self.speeds.append(speeds)
        if len(self._coordinates) > 2 * MAX_ROAD_POINTS:
            raise self.error(
                f"its roads have over {MAX_ROAD_POINTS:,} points, which is the limit. Cut out a smaller area."
            )

    def finish(self) -> None:
        self.notes += (f"Left out {counted(n, 'line')} {why}." for why, n in self.left_out.items())
        if not self.sizes:
            raise self.error(" ".join(["found no road to drive on.", *self.notes]))
        if not (np.abs(self.points) < 1e9).all():
            raise self.error("a coordinate is not a number, or is far too large.")

    @property
    def points(self) -> Floats:
        return np.frombuffer(self._coordinates).reshape(-1, 2)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

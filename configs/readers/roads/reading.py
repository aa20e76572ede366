"""Reads a road map of any format, packed or not."""

from pathlib import Path

from ...limits import MAX_ROAD_BYTES
from ...read_options import DEFAULT_OPTIONS, ReadOptions
from ..archives import open_unpacked
from ..sites import Sites
from ..tracks import Tracks
from .formats import read_lines
from .frames import into_frame
from .network import RoadNetwork, join_lines


def read_roads(
    path: str | Path,
    frame: Sites | Tracks | None,
    options: ReadOptions = DEFAULT_OPTIONS,
    used: set[str] | None = None,
) -> RoadNetwork:
    """Read a map into the frame of the sites, or of a trace. With neither, 0, 0 is the middle of the map."""
    path, used = Path(path), set() if used is None else used
    with open_unpacked(path, "roads", options.sheet, MAX_ROAD_BYTES) as inner:
        lines = read_lines(path, inner.file, options.encoding, used)
    inner.note_choice(lines.notes, used)
    lines.finish()
    return join_lines(lines, into_frame(lines, frame))

"""Road maps: GeoJSON lines, OpenStreetMap, OSMnx's GraphML and SUMO networks."""

from pathlib import Path

from ...errors import InputError
from ...files import open_input
from ...limits import MAX_ROAD_BYTES
from ...phrases import quoted
from ...read_options import DEFAULT_OPTIONS, ReadOptions
from ..archives import unpacked
from ..sites import Sites
from ..tracks import Tracks
from .formats import read_lines
from .frames import into_frame
from .network import RoadNetwork, join_lines

__all__ = ["RoadNetwork", "read_roads"]


def read_roads(
    path: str | Path,
    frame: Sites | Tracks | None,
    options: ReadOptions = DEFAULT_OPTIONS,
    used: set[str] | None = None,
) -> RoadNetwork:
    """Read a map into the frame of the sites, or of a trace. With neither, 0, 0 is the middle of the map."""
    path, used = Path(path), set() if used is None else used
    try:
        with (
            open_input(path, MAX_ROAD_BYTES) as raw,
            unpacked(path, raw, "roads", options.sheet, MAX_ROAD_BYTES) as inner,
        ):
            lines = read_lines(path, inner.file, options.encoding, used)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if inner.member:
        used.add("sheet")
        lines.notes.append(f"Read the file {quoted(inner.member)}.")
    lines.finish()
    return join_lines(lines, into_frame(lines, frame))

"""Roads from OpenStreetMap's XML or PBF, through pyosmium."""

import re
from collections.abc import Callable
from itertools import groupby
from typing import Any, BinaryIO

from ...errors import InputError
from ...phrases import counted, quoted
from .extra import library
from .lines import DEGREES, Lines
from .tags import TagReader

_Point = tuple[float, float]


def read_osm_xml(file: BinaryIO, lines: Lines) -> None:
    content = file.read()
    # pyosmium passes over both Overpass's remarks and JOSM's marks.
    if remark := re.search(rb"<remark>\s*(runtime error[^<]*)", content):
        cause = quoted(remark[1].decode(errors="replace").strip())
        raise lines.error(f"Overpass broke off this answer ({cause}), so roads are missing. Fetch it again.")
    deleted = re.findall(rb"""<way(?=[^<>]*\saction=["']delete)[^<>]*?\sid=["'](-?\d{1,18})""", content)
    _read(content, "osm", lines, set(map(int, deleted)))


def read_osm_pbf(file: BinaryIO, lines: Lines) -> None:
    _read(file.read(), "pbf", lines, set())


def _read(content: bytes, form: str, lines: Lines, deleted: set[int]) -> None:
    """Nodes and ways are read in passes of their own, since Overpass may write the ways first."""
    osmium = library("osmium", lines, "Reading OpenStreetMap")
    source, reader, broken = osmium.io.FileBuffer(content, form), TagReader(from_osm=True), 0
    lines.system = DEGREES
    try:
        locate = _locator(osmium, source)
        for way in osmium.FileProcessor(source, osmium.osm.WAY).with_filter(
            osmium.filter.KeyFilter("highway")
        ):
            if way.id in deleted or not way.visible:
                lines.left_out["marked as deleted"] += 1
                continue
            speeds = reader.speeds({tag.k: tag.v for tag in way.tags})
            if not any(speeds):
                lines.add((), speeds)
                continue
            points = [locate(node) for node in way.nodes]
            broken += None in points
            for known, run in groupby(points, key=bool):
                if known:
                    lines.add(filter(None, run), speeds)
    except InputError:
        raise
    except (RuntimeError, ValueError, OverflowError, IndexError, osmium.InvalidLocationError) as error:
        raise lines.error(f"this OpenStreetMap file is damaged ({quoted(str(error))}).") from None
    if broken:
        lines.notes.append(
            f"The file lacks nodes of {counted(broken, 'road')}. Those stretches are left out."
        )
    lines.notes += reader.notes()


def _locator(osmium: Any, source: Any) -> Callable[[Any], _Point | None]:
    index = osmium.index.create_map("flex_mem")
    with osmium.io.Reader(source, osmium.osm.NODE) as nodes:
        osmium.apply(nodes, handler := osmium.NodeLocationsForWays(index))
    handler.ignore_errors()
    # The handler sorts its index on meeting a way.
    osmium.apply(osmium.io.FileBuffer(b"w1 Nn1\n", "opl"), handler)
    drawn: dict[int, Any] = {}

    def locate(node: Any) -> _Point | None:
        place = node.location  # Overpass's `out geom` gives it in the way itself.
        if not place.valid() and node.ref >= 0:
            try:
                place = index.get(node.ref)
            except KeyError:
                return None
        elif not place.valid():
            # Editors give negative ids to what they have not uploaded, and the index holds none of those.
            if not drawn:
                found = osmium.FileProcessor(source, osmium.osm.NODE)
                drawn.update({0: place} | {own.id: own.location for own in found if own.id < 0})
            place = drawn.get(node.ref, place)
        return (place.lon, place.lat) if place.valid() else None

    return locate

"""Tells a road map's format from its content, and hands it to that format's reader."""

from pathlib import Path
from typing import BinaryIO

from ...phrases import quoted
from ..geojson import is_json
from ..text import TextFile
from ..xml_files import first_text, xml_root
from .geojson_lines import read_geojson
from .graphml import read_graphml
from .lines import Lines
from .osm import read_osm_pbf, read_osm_xml
from .sumo import read_sumo

_EXPECTED = "Give GeoJSON lines, OpenStreetMap XML or PBF, OSMnx's GraphML, or a SUMO .net.xml."
_BY_ROOT = {"osm": read_osm_xml, "graphml": read_graphml, "net": read_sumo}
_OTHER_FORMATS = {
    b"\0\0\x27\x0a": "a shapefile",
    b"SQLite format": "a GeoPackage or another SQLite database",
    b"version https://git-lfs": "a Git LFS pointer",
}


def read_lines(path: Path, file: BinaryIO, code_page: str | None, used: set[str]) -> Lines:
    lines, head = Lines(path), file.read(4096)
    file.seek(0)
    start = first_text(head)
    if head[4:15] == b"\n\tOSMHeader":
        read_osm_pbf(file, lines)
    elif start.startswith("<"):
        root = xml_root(path, file)
        if root not in _BY_ROOT:
            raise lines.error(f"this XML is not a road map: its root is {quoted(root)}. {_EXPECTED}")
        file.seek(0)
        _BY_ROOT[root](file, lines)
    elif start.startswith("{") and is_json(text := TextFile(path, file, code_page)):
        if text.in_code_page:
            used.add("encoding")
        read_geojson(text, lines)
    else:
        known = (kind for magic, kind in _OTHER_FORMATS.items() if head.startswith(magic))
        raise lines.error(f"this is {next(known, 'not a road map' if start else 'empty')}. {_EXPECTED}")
    return lines

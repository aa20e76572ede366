"""Roads from the GraphML that OSMnx saves, through NetworkX."""

import re
import warnings
from typing import Any, BinaryIO
from xml.etree.ElementTree import ParseError

from ...phrases import quoted
from .extra import library
from .lines import Lines
from .tags import TagReader


def read_graphml(file: BinaryIO, lines: Lines) -> None:
    networkx = library("networkx", lines, "Reading GraphML")
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = networkx.read_graphml(file, force_multigraph=True)
    except (ParseError, networkx.NetworkXError, KeyError, TypeError, ValueError) as error:
        raise lines.error(f"this is not valid GraphML ({quoted(str(error))}).") from None
    lines.system, reader = _system(str(graph.graph.get("crs", ""))), TagReader(from_osm=False)
    # OSMnx writes an edge for each direction, and oneway as True or False. With its setting all_oneway it
    # writes each road once, and leaves the tag as it was.
    flags = {str(flag) for *_, flag in graph.edges(data="oneway")}
    as_mapped = "OSMnx" in str(graph.graph.get("created_with")) and flags.isdisjoint(("True", "False"))
    direction = {} if as_mapped else {"oneway": "yes" if graph.is_directed() else "no"}
    for start, end, tags in graph.edges(data=True):
        ends = [_position(lines, name, graph.nodes[name]) for name in (start, end)]
        bends = _bends(lines, str(tags.get("geometry") or ""), ends[0])
        lines.add([ends[0], *bends, ends[1]], reader.speeds(tags | direction))
    if as_mapped:
        lines.notes.append("No edge has oneway True or False, so directions come from the roads' tags.")
    elif not graph.is_directed():
        lines.notes.append("The graph is undirected, so every road is taken as two-way.")
    lines.notes += reader.notes()


def _system(crs: str) -> str | None:
    """Older files have a dictionary such as {'init': 'epsg:4326'}."""
    code = re.fullmatch(r"(?:\W*init\W+epsg:)?(\d+)\W*", crs, re.IGNORECASE)
    return f"EPSG:{code[1]}" if code else crs or None


def _position(lines: Lines, name: str, node: dict[str, Any]) -> tuple[float, float]:
    try:
        return float(node["x"]), float(node["y"])
    except (KeyError, ValueError):
        raise lines.error(f"the node {quoted(name)} has no x and y, as OSMnx would save them.") from None


def _bends(lines: Lines, geometry: str, start: tuple[float, float]) -> list[tuple[float, float]]:
    """The inner points of a LINESTRING. In an undirected graph it may run either way."""
    if not geometry:
        return []
    try:
        inner = re.fullmatch(r"\s*LINESTRING[ ZM]*\((.*)\)\s*", geometry, re.DOTALL)
        points = [(float(x), float(y)) for x, y, *_ in map(str.split, (inner[1] if inner else "").split(","))]
    except ValueError:
        raise lines.error(f"the geometry {quoted(geometry)} is not a valid line.") from None
    backwards = points[-1] == start != points[0]
    return points[-2:0:-1] if backwards else points[1:-1]

"""Roads from the GraphML that OSMnx saves, through NetworkX."""

import re
import warnings
from typing import Any, BinaryIO
from xml.etree.ElementTree import ParseError

from ...files import quoted
from .extra import library
from .lines import Lines, Speeds
from .tags import TagReader


def read_graphml(file: BinaryIO, lines: Lines) -> None:
    networkx = library("networkx", lines, "Reading GraphML")
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = networkx.read_graphml(file, force_multigraph=True)
    except (ParseError, networkx.NetworkXError, KeyError, TypeError, ValueError) as error:
        raise lines.error(f"this is not valid GraphML ({quoted(str(error))}).") from None
    lines.system, reader = graph.graph.get("crs"), TagReader(from_osm=False)
    for start, end, tags in graph.edges(data=True):
        ends = [_position(lines, name, graph.nodes[name]) for name in (start, end)]
        # The edge has the direction, whatever the tags of its road say.
        limit_mps = reader.speeds(tags | {"oneway": "yes"}).forward_mps
        bends = _bends(lines, str(tags.get("geometry") or ""), ends[0])
        lines.add([ends[0], *bends, ends[1]], Speeds(limit_mps, 0 if graph.is_directed() else limit_mps))
    if not graph.is_directed():
        lines.notes.append("The graph is undirected, so every road is taken as two-way.")
    lines.notes += reader.notes()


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

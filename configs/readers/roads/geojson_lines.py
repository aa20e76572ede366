"""Roads as GeoJSON lines, whose properties are read as OpenStreetMap's tags."""

import re
from typing import Any

from ...errors import InputError
from ...phrases import counted
from ..geojson import read_features
from ..text import TextFile
from .lines import Lines
from .tags import TagReader, is_for_cars


def read_geojson(text: TextFile, lines: Lines) -> None:
    features, lines.system = read_features(text, "Give the roads as lines.")
    reader, others = TagReader(from_osm=False), 0
    tagged = list(map(_tags, features))
    # A whole map has ferries, pipelines and much else, and there only `highway` tells the roads.
    by_highway = any(is_for_cars(str(tags.get("highway"))) for tags in tagged)
    for number, (feature, tags) in enumerate(zip(features, tagged, strict=True), start=1):
        try:
            parts = [[(float(x), float(y)) for x, y, *_ in part] for part in _parts(feature.get("geometry"))]
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError):
            raise InputError(f"{lines.path}, feature {number}: this is not a valid line.") from None
        if not parts:
            others += 1
        elif by_highway and not tags.get("highway"):
            lines.left_out["without the property highway, which the roads have"] += len(parts)
        else:
            speeds = reader.speeds(tags)
            for points in parts:
                lines.add(points, speeds)
    if others:
        lines.notes.append(f"Left out {counted(others, 'feature')} with no line, such as points or polygons.")
    lines.notes += reader.notes()


def _tags(feature: Any) -> dict[str, Any]:
    """osmtogeojson may nest them under `tags`, and GDAL packs the rarer ones into `other_tags`."""
    given = feature.get("properties") if isinstance(feature, dict) else None
    if not isinstance(given, dict):
        return {}
    nested = given["tags"] if isinstance(given.get("tags"), dict) else {}
    packed = re.findall(r'"([\w:]+)"=>"([^"]*)"', str(given.get("other_tags")))
    return dict(packed) | nested | given


def _parts(geometry: dict[str, Any] | None) -> list[Any]:
    match geometry and geometry["type"], geometry:
        case "LineString", {"coordinates": points}:
            return [points]
        case "MultiLineString", {"coordinates": parts}:
            return list(parts)
        case "GeometryCollection", {"geometries": members}:
            return [part for member in members for part in _parts(member)]
        case None | "Point" | "MultiPoint" | "Polygon" | "MultiPolygon", _:
            return []
    raise ValueError(geometry)

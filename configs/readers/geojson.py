"""The features of a GeoJSON file, as rows of their properties and their position."""

import json
import re
from statistics import fmean
from typing import Any

from ..errors import InputError
from ..limits import MAX_GEOJSON_CHARS
from ..phrases import counted, quoted
from .cells import Row, StoredNumber, column_key
from .text import TextFile

_POSITION_NAMES = re.compile(r"(.*_)?(lat|latitude|lon|long|lng|longitude)(_.*)?")
_IN_DEGREES = re.compile(r".*(CRS:?84|\D4326|\D4283|\D7844|\D4258|\D4269)")
"""WGS 84, and the Australian, European and North American systems that lie within 2 m of it."""


def is_json(text: TextFile) -> bool:
    return re.match(r'\s*\{\s*"[^"]*"\s*:', text.read(4096)) is not None


def feature_rows(text: TextFile) -> list[Row]:
    """The names of the columns are row 0, and each feature has its number."""
    features, system = read_features(text, "Give points, or a table as CSV.")
    if system and not is_in_degrees(system):
        raise InputError(f"{text.path}: its positions are in {quoted(system)}. Save it in WGS 84.")
    records, outlines = [], 0
    for number, feature in enumerate(features, start=1):
        try:
            properties, geometry = dict(feature.get("properties") or {}), feature.get("geometry")
            longitude, latitude = _position(geometry) if geometry else (None, None)
        except (AttributeError, IndexError, KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"{text.path}, feature {number}: this is not a point or a polygon.") from None
        outlines += bool(geometry) and geometry["type"].endswith("Polygon")
        kept = {key: own for key, own in properties.items() if not _POSITION_NAMES.fullmatch(column_key(key))}
        if "id" in feature and "id" not in map(column_key, kept):
            kept["id"] = feature["id"]
        records.append(kept | {"latitude": latitude, "longitude": longitude})
    if outlines:
        text.notes.append(f"Took the middle of {counted(outlines, 'polygon')}.")
    names = list(dict.fromkeys(name for record in records for name in record))
    rows = ([_as_text(record.get(name)) for name in names] for record in records)
    return list(enumerate([names, *rows]))


def is_in_degrees(system: str) -> bool:
    return _IN_DEGREES.fullmatch(system) is not None


def read_features(text: TextFile, advice: str) -> tuple[list[Any], str | None]:
    """With the name of their coordinate system, if the file gives one."""
    path, content = text.path, text.read(MAX_GEOJSON_CHARS + 1)
    if len(content) > MAX_GEOJSON_CHARS:
        raise InputError(f"{path}: GeoJSON may have {MAX_GEOJSON_CHARS:,} characters, and this has more.")
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not valid JSON ({error.msg}).") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the JSON is nested too deeply, or has an endless number.") from None
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list) or not features:
        raise InputError(f"{path}: this JSON has no GeoJSON features. {advice}")
    system = re.search(r"'name': '([^']*:[^']*)'", str(document.get("crs")))
    return features, system[1] if system else None


def _position(geometry: dict[str, Any]) -> tuple[float, float]:
    kind, parts = geometry["type"], geometry["coordinates"]
    match kind:
        case "Point":
            corners = [parts]
        case "MultiPoint" if len(parts) == 1:
            corners = parts
        case "Polygon" | "MultiPolygon":
            # A ring ends with its first corner again.
            corners = [c for own in ([parts] if kind == "Polygon" else parts) for c in own[0][1:]]
        case _:
            raise ValueError(kind)
    return fmean(float(corner[0]) for corner in corners), fmean(float(corner[1]) for corner in corners)


def _as_text(value: object) -> str:
    if type(value) in (int, float):
        return StoredNumber.of(value)
    return "" if value is None else str(value).encode(errors="replace").decode()

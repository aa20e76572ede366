"""What OpenStreetMap's tags say of a road: whether cars may use it, which way, and how fast."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping

from ...phrases import counted, listed
from ..cells import is_missing
from .lines import Speeds

_FOR_CARS = re.compile(
    r"(motorway|trunk|primary|secondary|tertiary)(_link)?|unclassified|residential|living_street|service|road"
)
_NOT_FOR_CARS = re.compile(
    r"footway|cycleway|bridleway|path|pedestrian|steps|corridor|elevator|escalator|platform|track(_grade\d)?"
    r"|construction|proposed|planned|abandoned|disused|razed|raceway|busway|bus_guideway|bus_stop|escape"
    r"|services|rest_area|via_ferrata|rail|water"
)
_KIND_KEYS = ("highway", "fclass", "class", "subtype")
"""As OpenStreetMap, Geofabrik and Overture name it."""
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
"""The first that a road has decides."""
_NO_ACCESS = {"no", "private", "agricultural", "forestry", "emergency", "military", "psv", "bus"}
_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1", "1.0", "y", "ft"), (True, False)),
    **dict.fromkeys(("-1", "-1.0", "reverse", "tf"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "0.0", "n", "b", "alternating"), (True, True)),
    "reversible": (False, False),  # It changes by the hour, and the map does not say when.
}
_GEOFABRIK_DIRECTIONS = {"f": "yes", "t": "-1"}
_LIMIT = re.compile(r"(?:[a-z]{2}:zone:?)?([0-9]{1,3}(?:\.[0-9]+)?) ?(km/?h|kph|mph|knots)?")
_MPS = {"mph": 0.44704, "knots": 1852 / 3600}
_NAMED_LIMITS_MPS = {"walk": 5 / 3.6, "none": math.inf}


def is_for_cars(highway: str) -> bool:
    return any(map(_FOR_CARS.fullmatch, re.findall(r"\w+", highway)))


class TagReader:
    """It remembers the values that it could not read, for one note at the end."""

    def __init__(self, *, from_osm: bool) -> None:
        """Outside OpenStreetMap a `highway` may be anything, such as a name, and the line is still a road."""
        self._from_osm = from_osm
        self._unread: dict[str, Counter[str]] = {"oneway": Counter(), "maxspeed": Counter()}

    def speeds(self, given: Mapping[str, object]) -> Speeds:
        tags = {
            key.lower(): text
            for key, value in given.items()
            if not is_missing(text := str(value).strip().lower())
        }
        if not self._is_open(tags):
            return Speeds(0, 0)
        forward, backward = self._directions(tags)
        both = self._limit_mps(tags.get("maxspeed"), math.inf)
        along, against = (
            self._limit_mps(tags.get(f"maxspeed:{way}"), both) for way in ("forward", "backward")
        )
        if tags.get("reversed") == "true":  # OSMnx has turned the line round, and kept its tags.
            along, against = against, along
        return Speeds(along if forward else 0, against if backward else 0)

    def notes(self) -> Iterator[str]:
        for key, taken in (("oneway", "as two-way"), ("maxspeed", "to have no limit")):
            if values := self._unread[key]:
                roads = counted(values.total(), "road")
                yield f"Took {roads} {taken}, where {key} is {listed([v for v, _ in values.most_common()])}."

    def _is_open(self, tags: Mapping[str, str]) -> bool:
        # OSMnx joins the values of a road's parts into a list.
        kinds = re.findall(r"\w+", " ".join(tags.get(key, "") for key in _KIND_KEYS))
        if not is_for_cars(tags.get("highway", "")) and (
            self._from_osm or tags.keys() & {"railway", "waterway"}
        ):
            return False
        access = next((tags[key] for key in _ACCESS_KEYS if key in tags), "")
        rights = set(re.findall(r"\w+", access))
        closed = any(map(_NOT_FOR_CARS.fullmatch, kinds)) or (rights and rights <= _NO_ACCESS)
        return not closed and tags.get("area") != "yes"

    def _directions(self, tags: Mapping[str, str]) -> tuple[bool, bool]:
        implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
        value = tags.get("oneway") or tags.get("one_way") or ("yes" if implied else "no")
        if "fclass" in tags:  # Elsewhere F and T may be false and true.
            value = _GEOFABRIK_DIRECTIONS.get(value, value)
        if value not in _DIRECTIONS:
            self._unread["oneway"][value] += 1
        return _DIRECTIONS.get(value, (True, True))

    def _limit_mps(self, text: str | None, default_mps: float) -> float:
        """Of several limits, the lowest. A limit of 0 is how tables say that they know none."""
        if text is None:
            return default_mps
        limits_mps = []
        for part in (part.strip("[]'\" ") for part in re.split(r"[;|,]", text)):
            if match := _LIMIT.fullmatch(part):
                limits_mps.append(float(match[1]) * _MPS.get(match[2], 1 / 3.6) or math.inf)
            elif part in _NAMED_LIMITS_MPS:
                limits_mps.append(_NAMED_LIMITS_MPS[part])
        if not limits_mps:
            self._unread["maxspeed"][text] += 1
        return min(limits_mps, default=default_mps)

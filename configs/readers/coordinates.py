"""The two coordinate columns of a table of sites or users."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_REACH_M
from ..phrases import counted, quoted
from .area import in_bounds
from .cells import ENDS, SITE_NOUNS, STARTS, TOTALS, StoredNumber, clean, column_key, matching
from .headers import columns_of
from .numbers import Numbers, is_number
from .projection import Floats, Origin
from .table import Table
from .units import METRES, take_units_row

_OWNER = rf"(({SITE_NOUNS}|user|gps|geo|pos|position|coord|point|decimal)_?)?"
_IN_DEGREES = r"(_(deg|degrees|dd|wgs_?84|decimal|decimal_degrees))?"
_IN_LENGTH = rf"(_?(coord|coordinate|pos|position))?(_(in_)?({'|'.join(METRES)}))?"
_DEGREES = (
    rf"{_OWNER}(lat|latitude|latitud|latitudine|breite|breitengrad){_IN_DEGREES}",
    rf"{_OWNER}(lon|long|lng|longitude|longitud|longitudine|länge|längengrad){_IN_DEGREES}",
)
_LENGTHS = (rf"{_OWNER}(x|east|easting){_IN_LENGTH}", rf"{_OWNER}(y|north|northing){_IN_LENGTH}")
_IN_LOG = f"(?!{ENDS})(.*_|{STARTS})"
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW-]?)\s*{_PART}\s*(?:[\u00b0\u00ba]\s*(?:{_PART}\s*['\u2032\u2019]\s*"
    rf"(?:{_PART}\s*(?:[\"\u2033\u201d]|'')?)?)?)?\s*([NSEW]?)"
)

EXPECTED_HEADER = "header row with the columns latitude and longitude, or x and y in metres"


def find_header(rows: list[list[str]]) -> int | None:
    for index, cells in enumerate(rows):
        keys = list(map(column_key, cells))
        if _has(keys, _DEGREES) or _has(keys, _LENGTHS):
            return index
    return None


def find_log_header(rows: list[list[str]]) -> int | None:
    """In a log, the names may also say whose position it is, as `vehicle_x` does."""
    pairs = [(f"({_IN_LOG})?({first})", f"({_IN_LOG})?({second})") for first, second in (_DEGREES, _LENGTHS)]
    keys = (list(map(column_key, cells)) for cells in rows)
    return next((index for index, own in enumerate(keys) if any(_has(own, pair) for pair in pairs)), None)


def _has(keys: list[str], pair: tuple[str, str]) -> bool:
    return all(matching(keys, pattern) for pattern in pair)


@dataclass(frozen=True)
class Coordinates:
    """Which two columns hold a position, and how it is checked and turned into metres."""

    table: Table
    columns: tuple[int, int]
    """Latitude and longitude, or x and y."""
    in_degrees: bool

    @classmethod
    def of(cls, table: Table, *, prefer_degrees: bool) -> "Coordinates":
        in_degrees = _has(table.keys, _DEGREES) and (prefer_degrees or not _has(table.keys, _LENGTHS))
        first, second = (matching(table.keys, pattern) for pattern in (_DEGREES if in_degrees else _LENGTHS))
        table.only(first, "latitude" if in_degrees else "x")
        table.only(second, "longitude" if in_degrees else "y")
        take_units_row(table, (first[0], second[0]))
        return cls(table, (first[0], second[0]), in_degrees)

    @classmethod
    def in_log(cls, table: Table, *, prefer_degrees: bool) -> "Coordinates | None":
        """Of a trip's two ends, the start."""
        for prefix in ("", _IN_LOG):
            for pair in (_DEGREES, _LENGTHS) if prefer_degrees else (_LENGTHS, _DEGREES):
                first, second = (matching(table.keys, f"{prefix}({pattern})") for pattern in pair)
                if first and second:
                    return cls(table, (first[0], second[0]), pair is _DEGREES)
        return None

    def numbers(self, extras: Sequence[int] = ()) -> Numbers:
        return Numbers(
            self.table, [*self.columns, *extras], below_1000=self.columns if self.in_degrees else ()
        )

    def is_data(self, cells: list[str]) -> bool:
        """A site may be named `Max Street` or `#4`. A row named `Total` or `# old` is not one."""
        label = next(cell for cell in cells if cell.strip())
        if TOTALS.fullmatch(column_key(label)) or label.startswith(("# ", "//")):
            return False
        return any(is_number(cells[column]) or _ANGLE.fullmatch(cells[column]) for column in self.columns)

    def plain(self, line: int, cells: list[str]) -> list[str]:
        """The row with angles such as 37°48'54"S turned into signed decimal degrees."""
        for column, compass in zip(self.columns, ("NS", "EW"), strict=True):
            if not self.in_degrees or not re.search("[NSEWnsew\u00b0\u00ba]", cells[column]):
                continue
            if angle := _ANGLE.fullmatch(clean(cells[column]).upper().replace("\u2212", "-")):
                side = angle[1] + angle[5]
                degrees, minutes, seconds = (
                    float((part or "0").replace(",", ".")) for part in angle.group(2, 3, 4)
                )
                if side not in ("", "-", *compass) or max(minutes, seconds) >= 60:
                    raise self.table.error(
                        f"{quoted(cells[column])} is not a valid angle here.", line, column
                    )
                sign = -1 if side in ("-", "S", "W") else 1
                cells[column] = StoredNumber(sign * (degrees + minutes / 60 + seconds / 3600))
        return cells

    def kept_rows(self, pairs: Floats, numbers: Numbers, noun: str) -> NDArray[np.int64]:
        """The rows within `data.bounds`. Each of them must have a valid position."""
        table, rows = self.table, np.flatnonzero(in_bounds(self.table, pairs, self.in_degrees))
        if not len(rows):
            raise self.nothing_in_bounds(pairs[0])
        if len(rows) < len(pairs):
            table.notes.append(f"Left out {counted(len(pairs) - len(rows), noun)} outside data.bounds.")
        for row, axis in np.argwhere(np.isnan(pairs[rows]))[:1]:
            raise table.error("the coordinate is missing.", numbers.lines[rows[row]], self.columns[axis])
        for row, axis in np.argwhere(self.invalid(pairs[rows]))[:1]:
            pair = pairs[rows[row]]
            swapped = (np.abs(pair) <= (360, 90)).all()
            hint = (
                "Are latitude and longitude swapped?" if swapped else "For metres, name the columns x and y."
            )
            cause = f"{pair[axis]:.10g} is not a {('latitude', 'longitude')[axis]}. {hint}"
            raise table.error(cause, numbers.lines[rows[row]], self.columns[axis])
        return rows

    def invalid(self, pairs: Floats) -> NDArray[np.bool_]:
        return np.asarray(((np.abs(pairs) > (90, 360)) | (pairs < -180)) & self.in_degrees)

    def nothing_in_bounds(self, example: Floats) -> InputError:
        order = "south, west, north, east" if self.in_degrees else "least x, least y, most x, most y"
        return self.table.error(
            f"no position lies within data.bounds, which are {order}. The first is {shown(example)}."
        )

    def require_frame(self, origin: Origin | None, noun: str, hint: str = "") -> None:
        """The sites have no `origin` if they are in metres."""
        if self.in_degrees != (origin is not None):
            frames = ("x and y", "latitude and longitude")
            raise self.table.error(
                f"the {noun} have {frames[self.in_degrees]}, but the sites have "
                f"{frames[not self.in_degrees]}. Give both in the same way.{hint}"
            )

    def to_metres(self, pairs: Floats, origin: Origin | None) -> Floats:
        return self._scaled(pairs) if origin is None else origin.project_m(pairs)

    @property
    def metres_a_unit(self) -> float:
        return METRES.get(self.table.keys[self.columns[0]].rpartition("_")[2], 1.0)

    def _scaled(self, pairs: Floats) -> Floats:
        units = [self.table.keys[column].rpartition("_")[2] for column in self.columns]
        scales = [METRES.get(unit, 1.0) for unit in units]
        if scales[0] != scales[1]:
            raise self.table.error(
                "x and y have different units. Name the same in both.", self.table.header_line
            )
        has_unit = any(unit in METRES for unit in units)
        if not has_unit and 0 < np.ptp(pairs, axis=0).max() < 2 and np.abs(pairs).max() <= 180:
            raise self.table.error(
                "as metres, all positions would lie within 2 m. If they are degrees, name the columns "
                "longitude and latitude; otherwise give the unit, as in x_km or x_m.",
                self.table.header_line,
            )
        return pairs * scales[0]


def shown(pair: Floats) -> str:
    return f"{pair[0]:.10g}, {pair[1]:.10g}"


def why_far(pairs: Floats, origin: Origin) -> str:
    """The usual causes of positions on another part of the Earth."""
    if (origin.distances_m(pairs[:, ::-1]) <= MAX_REACH_M).any():
        return " Are latitude and longitude swapped?"
    return "" if pairs.any(axis=1).all() else " Does 0, 0 stand for an unknown position?"


def propose_headers(rows: list[list[str]]) -> list[list[str]]:
    """The first two neighbouring columns of fractions are the position. Their order may be left open."""
    columns = [list(map(clean, cells)) for cells in columns_of(rows)]
    sizes = [
        max(float(re.sub(r"[.,].*", "", cell).lstrip("+-") or 0) for cell in cells)
        if all(re.fullmatch(r"[-+]?\d*([.,]\d+)?", cell) for cell in cells)
        and re.search("[.,]", "".join(cells))
        else None
        for cells in columns
    ]
    for column, (first, second) in enumerate(pairwise(sizes)):
        if first is None or second is None:
            continue
        orders = [["latitude", "longitude"]] * (first < 90) + [["longitude", "latitude"]] * (second < 90)
        names = [f"column{number}" for number in range(1, len(columns) + 1)]
        if column and len(set(columns[0])) == len(columns[0]):
            names[0] = "id"
        pairs = orders if orders and max(first, second) <= 360 else [["x", "y"]]
        return [[*names[:column], *pair, *names[column + 2 :]] for pair in pairs]
    return []

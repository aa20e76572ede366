"""The two coordinate columns of a table of sites or users."""

import re
from dataclasses import dataclass

import numpy as np

from ..files import quoted
from ..limits import MAX_REACH_M
from .cells import SITE_NOUNS, TOTALS, StoredNumber, clean, column_key, matching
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


def _has(keys: list[str], pair: tuple[str, str]) -> bool:
    return all(matching(keys, pattern) for pattern in pair)


@dataclass(frozen=True)
class Coordinates:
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

    def check(self, pairs: Floats, numbers: Numbers) -> None:
        for row, axis in np.argwhere(np.isnan(pairs))[:1]:
            raise self.table.error("the coordinate is missing.", numbers.lines[row], self.columns[axis])
        if not self.in_degrees:
            return
        for row, axis in np.argwhere((np.abs(pairs) > (90, 360)) | (pairs < -180))[:1]:
            swapped = (np.abs(pairs[row]) <= (360, 90)).all()
            hint = (
                "Are latitude and longitude swapped?" if swapped else "For metres, name the columns x and y."
            )
            cause = f"{pairs[row, axis]:.10g} is not a {('latitude', 'longitude')[axis]}. {hint}"
            raise self.table.error(cause, numbers.lines[row], self.columns[axis])

    def to_metres(self, pairs: Floats, origin: Origin | None, numbers: Numbers) -> Floats:
        if origin is None:
            return self._scaled(pairs)
        distances_m = origin.distances_m(pairs)
        for row in np.flatnonzero(distances_m > MAX_REACH_M)[:1]:
            hint = ""
            if origin.distances_m(pairs[[row], ::-1])[0] <= MAX_REACH_M:
                hint = " Are latitude and longitude swapped?"
            elif not pairs[row].any():
                hint = " Does 0, 0 stand for an unknown position?"
            raise self.table.error(
                f"{pairs[row, 0]:.10g}, {pairs[row, 1]:.10g} is over {MAX_REACH_M // 1000:,} km from the "
                f"middle of the sites ({origin.latitude_deg:.3f}, {origin.longitude_deg:.3f}).{hint}",
                numbers.lines[row],
            )
        return origin.project_m(pairs)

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

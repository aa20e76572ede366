"""The vehicles and persons in what SUMO writes with --fcd-output."""

import re
from pathlib import Path
from typing import BinaryIO

from ..cells import Row, StoredNumber
from .xml_rows import XmlRows

_READABLE_TIME = re.compile(r"(?:(\d{1,5}):)?(\d{1,5}):(\d\d):(\d\d(?:\.\d+)?)")
_GEO = re.compile(rb'<fcd-output\.geo value="(true|1|yes|on|x)"', re.IGNORECASE)
_HEAD_BYTES = 1 << 16
_HINT = " With --fcd-output.attributes, list x and y too."


class SumoRows(XmlRows):
    """A row for each vehicle or person in each `timestep`."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        super().__init__(path, file)
        self._time = ""
        self._users: dict[str, dict[str, str]] = {"vehicle": {}, "person": {}}
        """A vehicle and a person may have the same id."""

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "timestep":
            self._time = self._seconds(attributes)
        elif (users := self._users.get(tag)) is not None:
            if "timestep" not in self._inside:
                raise self._error(f"this {tag} is not within a timestep.")
            if (name := attributes.get("id")) is None:
                raise self._error(f"this {tag} has no id.")
            user = users.get(name) or users.setdefault(name, self._new_user(name, tag))
            x, y = self._number(tag, attributes, "x", _HINT), self._number(tag, attributes, "y", _HINT)
            self._rows.append((self._parser.CurrentLineNumber, [self._time, user, x, y]))

    def _seconds(self, attributes: dict[str, str]) -> StoredNumber:
        """With --human-readable-time it is 07:00:05, or 1:07:00:05 on the second day."""
        if readable := _READABLE_TIME.fullmatch(attributes.get("time", "")):
            days, hours, minutes, seconds = map(float, readable.groups("0"))
            return StoredNumber(((days * 24 + hours) * 60 + minutes) * 60 + seconds)
        return self._number("timestep", attributes, "time")


def sumo_header(file: BinaryIO, head: list[Row]) -> list[str]:
    """Degrees are written as x and y too. SUMO lists its options above them, and gives them more decimals."""
    file.seek(0)
    top = file.read(_HEAD_BYTES)
    pairs = [cells[2:] for _, cells in head]
    if b"<fcd-output value=" in top:
        in_degrees = _GEO.search(top) is not None
    else:
        in_degrees = any(len(cell.partition(".")[2]) > 3 for pair in pairs for cell in pair)
    # On a network that has no projection, the option still gives metres.
    in_degrees &= all(abs(float(x)) <= 180 and abs(float(y)) <= 90 for x, y in pairs)
    return ["time", "id", *(("longitude", "latitude") if in_degrees else ("x_m", "y_m"))]

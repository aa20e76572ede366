"""The points of the tracks in a GPX 1.0 or 1.1 file. Each track is a user."""

from pathlib import Path
from typing import BinaryIO

from ..cells import Row
from .xml_rows import XmlRows

GPX_HEADER = ["time", "id", "latitude", "longitude"]

_MAX_TEXT_CHARS = 1_000
_TRACK, _SEGMENT, _POINT = ["gpx", "trk"], ["gpx", "trk", "trkseg"], ["gpx", "trk", "trkseg", "trkpt"]


class GpxRows(XmlRows):
    """A row for each `trkpt`."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        super().__init__(path, file)
        self._tracks = 0
        self._name = self._user = self._text = ""
        self._point: Row = (0, [])

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "trkpt" and self._inside == _SEGMENT:
            self._user = self._user or self._new_user(self._name, f"track {self._tracks}")
            position = self._number(tag, attributes, "lat"), self._number(tag, attributes, "lon")
            self._point = self._parser.CurrentLineNumber, ["", self._user, *position]
        elif (tag == "time" and self._inside == _POINT) or (tag == "name" and self._inside == _TRACK):
            self._text, self._parser.CharacterDataHandler = "", self._add_text
        elif tag == "trk" and len(self._inside) == 1:
            self._tracks, self._name, self._user = self._tracks + 1, "", ""

    def _add_text(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:_MAX_TEXT_CHARS]

    def _end(self, tag: str) -> None:
        self._parser.CharacterDataHandler = None
        if tag == "trkpt" and self._inside == _SEGMENT:
            self._rows.append(self._point)
        elif tag == "time" and self._inside == _POINT:
            self._point[1][0] = self._text.rstrip()
        elif tag == "name" and self._inside == _TRACK:
            self._name = self._text

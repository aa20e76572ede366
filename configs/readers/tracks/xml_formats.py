"""Tells a trace's XML format from its root, and offers it as a table."""

from operator import itemgetter
from pathlib import Path
from typing import BinaryIO

from ...errors import InputError
from ...phrases import quoted
from ...read_options import ReadOptions
from ..sheets import Sheet
from ..table import Table
from ..time_columns import TimeColumns
from ..xml_files import xml_root
from .gpx import GPX_HEADER, GpxRows
from .sumo import SumoRows, sumo_header
from .xml_rows import XmlRows

_FORMATS: dict[str, tuple[type[XmlRows], str]] = {
    "fcd-export": (SumoRows, "no timestep has a vehicle or a person."),
    "gpx": (GpxRows, "it has no track with points. Routes and waypoints are not read."),
}


class XmlTable(Table):
    """Its format settles what the columns are."""

    from_sumo = False

    @property
    def time(self) -> TimeColumns:
        return TimeColumns((0,), itemgetter(0), "offsets" if self.from_sumo else "dates")


def xml_table(path: Path, file: BinaryIO, options: ReadOptions, used: set[str]) -> XmlTable:
    root = xml_root(path, file)
    if root not in _FORMATS:
        raise InputError(
            f"{path}: this XML is not a trace: its root is {quoted(root)}. "
            "Give what SUMO writes with --fcd-output, GPX, or a table of time, id and position."
        )
    rows, why_empty = _FORMATS[root]
    sheet = Sheet(str(path), lambda: iter(rows(path, file)), "line")
    if not sheet.head:
        raise InputError(f"{path}: {why_empty}")
    header = sumo_header(file, sheet.head) if rows is SumoRows else GPX_HEADER
    bearing = ReadOptions(layout="events", bounds=options.bounds, time_zone=options.time_zone)
    table = XmlTable(sheet, None, header, sheet.head, sheet.rows(), "", bearing, used)
    if rows is SumoRows:
        table.from_sumo, table.keys[0] = True, "time_s"
    return table

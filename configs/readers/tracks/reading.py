"""Reads a trace row by row. The XML formats come as rows too."""

from array import array
from pathlib import Path

import numpy as np

from ...limits import MAX_FIXES
from ...read_options import DEFAULT_OPTIONS, ReadOptions
from ..coordinates import find_log_header
from ..headers import words_above_values
from ..opening import Kind, open_table
from ..sites import Sites
from ..timed_rows import timed_rows
from .columns import propose_headers, time_of
from .fix_places import FixPlaces
from .fix_times import fix_times
from .fix_users import FixUsers
from .fixes import Fixes, Tracks, as_tracks
from .xml_formats import XmlTable, xml_table

_TRACE = Kind(
    "trace",
    find_log_header,
    "header row such as 'time,id,latitude,longitude' or 'time,id,x,y', and it is not SUMO's XML or GPX",
    propose_headers,
    words_above_values,
    xml_table,
)
_AS_A_LOG = {"layout": "events", "value_column": None, "columns": None}
"""Times are found as in a log of events: they may come in any order, at any gaps."""


def read_tracks(
    path: str | Path,
    sites: Sites | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
    used: set[str] | None = None,
) -> Tracks:
    """Read into the frame of the sites. Without sites, degrees are laid out around their own middle."""
    with open_table(path, _TRACE, options.model_copy(update=_AS_A_LOG), used) as table:
        places, time = FixPlaces.beside(table, sites), time_of(table)
        users = FixUsers(table, {*time.columns, *places.columns})
        times, lines = fix_times(table, time), array("i")
        for line, cells in timed_rows(table, time, MAX_FIXES, "fixes"):
            lines.append(line)
            users.add(line, cells)
            times.add(line, cells)
            places.add(line, cells)
    ids, user = users.finish()
    times_s, undated = times.finish(user, lines)
    xy_m, origin = places.finish(sites)
    del times, places  # In a large trace they hold most of the memory.
    fixes = Fixes(ids, user, times_s, xy_m, np.asarray(lines), origin, undated)
    return as_tracks(table, fixes, users, None if isinstance(table, XmlTable) else time)

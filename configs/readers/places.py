"""Tables of bare positions: the places at which users appear, and depots."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..limits import MAX_REACH_M, MAX_ROWS_TO_CUT, MAX_USERS
from ..phrases import counted
from ..read_options import DEFAULT_OPTIONS, ReadOptions
from .area import name_strays
from .coordinates import Coordinates, shown, why_far
from .opening import open_table
from .projection import Floats, Origin
from .sites import positions_of, require_few


@dataclass(frozen=True)
class Positions:
    """A row of east and north for each place, in the frame of the sites."""

    xy_m: Floats
    notes: tuple[str, ...] = ()


def read_users(
    path: str | Path,
    origin: Origin | None,
    options: ReadOptions = DEFAULT_OPTIONS,
    used: set[str] | None = None,
) -> Positions:
    return _read(path, "user", origin, options, used)


def read_depots(path: Path, origin: Origin | None, options: ReadOptions, used: set[str]) -> Positions:
    return _read(path, "depot", origin, options, used)


def _read(
    path: str | Path, noun: str, origin: Origin | None, options: ReadOptions, used: set[str] | None
) -> Positions:
    """Read positions into the frame of the sites, whose `origin` is None if they are in metres."""
    nouns = f"{noun}s"
    with open_table(path, positions_of(nouns), options, used) as table:
        where = Coordinates.of(table, prefer_degrees=origin is not None)
        where.require_frame(origin, nouns)
        numbers = where.numbers()
        for line, cells in table.rows(where.is_data):
            numbers.add(line, where.plain(line, cells))
            require_few(
                table, len(numbers.lines), MAX_ROWS_TO_CUT if options.bounds else MAX_USERS, nouns, line
            )
    pairs = numbers.finish().astype(np.float64)
    kept = where.kept_rows(pairs, numbers, noun)
    pairs = pairs[kept]
    require_few(table, len(pairs), MAX_USERS, nouns)
    if origin and (far := (away_m := origin.distances_m(pairs)) > MAX_REACH_M).any():
        reach = f"over {MAX_REACH_M // 1000:,} km from the middle of the sites"
        if far.all():
            middle = f"{origin.latitude_deg:.3f}, {origin.longitude_deg:.3f}"
            raise table.error(
                f"all {nouns}, such as {shown(pairs[0])}, are {reach} ({middle}).{why_far(pairs, origin)}"
            )
        named = name_strays(far, away_m, lambda row: table.place(numbers.lines[kept[row]]))
        table.notes.append(
            f"Left out {counted(int(far.sum()), noun)} {reach}: {named}.{why_far(pairs[far], origin)}"
        )
        pairs = pairs[~far]
    return Positions(where.to_metres(pairs, origin), tuple(table.notes))

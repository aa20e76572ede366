"""Tables of sites."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..limits import MAX_REACH_M, MAX_ROWS_TO_CUT, MAX_SITES, MAX_USERS
from ..phrases import counted, quoted
from ..read_options import DEFAULT_OPTIONS, ReadOptions
from .area import bounds_around, find_strays, name_strays
from .cells import SITE_NOUNS, clean, matching
from .coordinates import EXPECTED_HEADER, Coordinates, find_header, propose_headers, why_far
from .numbers import Numbers
from .opening import Kind, open_table
from .projection import Floats, Origin
from .table import Table
from .units import HERTZ

_ID_NAMES = (r"site_?id", rf"({SITE_NOUNS})_?(id|no|nr|number|code)", "id")
_LABEL_NAMES = rf"({SITE_NOUNS})(_?name)?|name|label|code"
_SLOTS_NAMES = r"(task_|max_)?slots|capacity(_(slots|tasks|users))?"
_UNIT = f"({'|'.join(HERTZ)})"
_COMPUTE_NAMES = (
    rf"compute(_capacity|_power)?(_?{_UNIT}|_cycles_(per_)?s)?|(cpu|cpu_freq(uency)?|f|capacity)_?{_UNIT}"
)


@dataclass(frozen=True)
class Sites:
    """What a file says of each ES, in the order of its rows."""

    ids: tuple[str, ...]
    """From the file if `has_ids`, otherwise the rows' numbers from "1"."""
    has_ids: bool
    xy_m: Floats
    slots: Floats
    """NaN where the file gives none."""
    compute_hz: Floats
    """NaN where the file gives none."""
    origin: Origin | None
    """The origin of `xy_m` for a file in degrees. None for a file of x and y."""
    notes: tuple[str, ...] = ()
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The columns that were not used. Demand may call the sites by one of them."""


def read_sites(
    path: str | Path, options: ReadOptions = DEFAULT_OPTIONS, used: set[str] | None = None
) -> Sites:
    """Read latitude and longitude, or x and y, with optional id, capacity and compute columns."""
    with open_table(path, positions_of("sites"), options, used) as table:
        where = Coordinates.of(table, prefer_degrees=True)
        slots = table.only(matching(table.keys, _SLOTS_NAMES), "capacity")
        compute = table.only(matching(table.keys, _COMPUTE_NAMES), "compute")
        extras = [column for column in (slots, compute) if column is not None]
        numbers = where.numbers(extras)
        rows = _site_rows(where, numbers)
    values = numbers.finish().astype(np.float64)
    kept = where.kept_rows(values[:, :2], numbers, "site")
    require_few(table, len(kept), MAX_SITES, "sites")
    values, rows, lines = values[kept], [rows[row] for row in kept], [numbers.lines[row] for row in kept]
    id_column = _id_column(table, rows, lines)
    ids = [str(n + 1) if id_column is None else row[id_column] for n, row in zip(kept, rows, strict=True)]
    names = [table.place(line) for line in lines]
    if id_column is not None:
        names = [f"{quoted(site)} on {place}" for site, place in zip(ids, names, strict=True)]
    xy_m, origin = lay_out(where, values[:, :2], names)

    slot_counts, compute_hz = np.full((2, len(rows)), np.nan)
    if slots is not None:
        slot_counts = _slots(table, slots, values[:, 2], lines)
    if compute is not None:
        compute_hz = _compute_hz(table, compute, values[:, -1], lines)
    taken = {*where.columns, *extras, id_column}
    labels = {
        name: tuple(row[column] for row in rows)
        for column, name in enumerate(table.header)
        if name and column not in taken
    }
    has_ids = id_column is not None
    return Sites(tuple(ids), has_ids, xy_m, slot_counts, compute_hz, origin, tuple(table.notes), labels)


def lay_out(where: Coordinates, pairs: Floats, names: Sequence[str]) -> tuple[Floats, Origin | None]:
    """Sites in metres. Those that lie far from the rest are named together, with the area of the rest."""
    origin = Origin.amid(pairs) if where.in_degrees else None
    xy_m = where.to_metres(pairs, origin)
    away_m = origin.distances_m(pairs) if origin else np.linalg.norm(xy_m - np.median(xy_m, axis=0), axis=1)
    too_far = (away_m > MAX_REACH_M) & where.in_degrees
    strays = too_far | find_strays(away_m)
    if strays.any():
        text = f"{name_strays(strays, away_m, names.__getitem__)}."
        rest = pairs[~strays] if not strays.all() else pairs[:1]
        bounds = bounds_around(rest, where.in_degrees, where.metres_a_unit)
        keep = f"To keep only the area of the rest, use {bounds}."
        if origin and too_far.any():
            limit = f"No site may be over {MAX_REACH_M // 1000:,} km away.{why_far(pairs[too_far], origin)}"
            raise where.table.error(f"far from the middle of the sites are {text} {limit} {keep}")
        where.table.notes.append(f"Far from the other sites: {text} {keep}")
    return xy_m, origin


def positions_of(name: str) -> Kind:
    return Kind(name, find_header, EXPECTED_HEADER, propose_headers)


def require_few(table: Table, count: int, limit: int, noun: str, line: int | None = None) -> None:
    if count > limit:
        raise table.error(
            f"more than {limit:,} {noun}, which is the limit. data.bounds keeps one area of them.", line
        )


def _site_rows(where: Coordinates, numbers: Numbers) -> list[tuple[str, ...]]:
    table = where.table
    # Without ids, two equal rows may be two servers on one mast.
    drop_copies = any(matching(table.keys, pattern) for pattern in (*_ID_NAMES, _LABEL_NAMES))
    rows: list[tuple[str, ...]] = []
    seen, copies = set(), []
    for line, cells in table.rows(where.is_data):
        row = tuple(map(clean, cells[: len(table.header)]))
        if drop_copies and row in seen:
            copies.append(line)
            continue
        require_few(
            table, len(rows) + 1, MAX_ROWS_TO_CUT if table.options.bounds else MAX_SITES, "sites", line
        )
        seen.add(row)
        rows.append(row)
        numbers.add(line, where.plain(line, cells))
    if copies:
        table.notes.append(
            f"Left out {counted(len(copies), 'repeated row')} (first on {table.place(copies[0])})."
        )
    return rows


def _id_column(table: Table, rows: list[tuple[str, ...]], lines: Sequence[int]) -> int | None:
    """A column named as an id, which must then be one; or else a column of names that are all different."""
    for pattern in _ID_NAMES:
        for column in matching(table.keys, pattern):
            first_lines: dict[str, int] = {}
            for line, row in zip(lines, rows, strict=True):
                if not row[column]:
                    raise table.error("the id is missing.", line, column)
                if (first := first_lines.setdefault(row[column], line)) != line:
                    raise table.error(
                        f"{quoted(row[column])} is also the id on {table.place(first)}.", line, column
                    )
            return column
    labels = matching(table.keys, _LABEL_NAMES)
    return next((column for column in labels if len({row[column] for row in rows} - {""}) == len(rows)), None)


def _slots(table: Table, column: int, values: Floats, lines: Sequence[int]) -> Floats:
    for row in np.flatnonzero((values < 1) | (values % 1 > 0) | (values > MAX_USERS))[:1]:
        cause = f"capacity is a whole number of tasks from 1 to {MAX_USERS:,}, not {values[row]:g}."
        raise table.error(cause, lines[row], column)
    return values


def _compute_hz(table: Table, column: int, values: Floats, lines: Sequence[int]) -> Floats:
    scale = max((scale for unit, scale in HERTZ.items() if table.keys[column].endswith(unit)), default=1.0)
    for row in np.flatnonzero(values * scale < 1e6)[:1]:
        hint = (
            " If the column has another unit, put it in the name, as in compute_ghz."
            if values[row] > 0
            else ""
        )
        raise table.error(f"{values[row] * scale:g} Hz is too slow for a server.{hint}", lines[row], column)
    return values * scale

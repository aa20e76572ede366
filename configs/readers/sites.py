"""Tables of sites and of users."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..files import quoted
from ..limits import MAX_SITES, MAX_USERS
from ..read_options import DEFAULT_OPTIONS, ReadOptions
from .cells import SITE_NOUNS, clean, counted, listed, matching
from .coordinates import EXPECTED_HEADER, Coordinates, find_header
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
    ids: tuple[str, ...]
    """From the file if `has_ids`, otherwise "1" to "n"."""
    has_ids: bool
    xy_m: Floats
    slots: Floats
    """NaN where the file gives none."""
    compute_hz: Floats
    """NaN where the file gives none."""
    origin: Origin | None
    """The origin of `xy_m` for a file in degrees. None for a file of x and y."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Positions:
    xy_m: Floats
    notes: tuple[str, ...] = ()


def read_sites(path: str | Path, options: ReadOptions = DEFAULT_OPTIONS) -> Sites:
    """Read latitude and longitude, or x and y, with optional id, capacity and compute columns."""
    with open_table(path, Kind("sites", find_header, EXPECTED_HEADER), options) as table:
        where = Coordinates.of(table, prefer_degrees=True)
        slots = table.only(matching(table.keys, _SLOTS_NAMES), "capacity")
        compute = table.only(matching(table.keys, _COMPUTE_NAMES), "compute")
        extras = [column for column in (slots, compute) if column is not None]
        numbers = _numbers(where, extras, options)
        rows = _site_rows(where, numbers)
    values = numbers.finish().astype(np.float64)
    where.check(values[:, :2], numbers)
    origin = Origin.amid(values[:, :2]) if where.in_degrees else None
    xy_m = where.to_metres(values[:, :2], origin, numbers)
    id_column = _id_column(table, rows, numbers.lines)
    ids = [row[id_column] if id_column is not None else str(n) for n, row in enumerate(rows, start=1)]

    slot_counts, compute_hz = np.full((2, len(rows)), np.nan)
    if slots is not None:
        slot_counts = _slots(table, slots, values[:, 2], numbers.lines)
    if compute is not None:
        compute_hz = _compute_hz(table, compute, values[:, -1], numbers.lines)
    used = {*where.columns, *extras, id_column}
    if ignored := [name for column, name in enumerate(table.header) if name and column not in used]:
        table.notes.append(f"Columns that were not used: {listed(ignored, 10)}.")
    return Sites(tuple(ids), id_column is not None, xy_m, slot_counts, compute_hz, origin, tuple(table.notes))


def read_users(path: str | Path, origin: Origin | None, options: ReadOptions = DEFAULT_OPTIONS) -> Positions:
    """Read positions into the frame of the sites, whose `origin` is None if they are in metres."""
    with open_table(path, Kind("users", find_header, EXPECTED_HEADER), options) as table:
        where = Coordinates.of(table, prefer_degrees=origin is not None)
        if where.in_degrees != (origin is not None):
            frames = ("x and y", "latitude and longitude")
            raise table.error(
                f"the users have {frames[where.in_degrees]}, but the sites have "
                f"{frames[not where.in_degrees]}. Give both in the same way."
            )
        numbers = _numbers(where, [], options)
        for line, cells in table.rows(where.is_data):
            if len(numbers.lines) == MAX_USERS:
                raise table.error(f"more than {MAX_USERS:,} users, which is the limit.", line)
            numbers.add(line, where.plain(line, cells))
    pairs = numbers.finish().astype(np.float64)
    where.check(pairs, numbers)
    return Positions(where.to_metres(pairs, origin, numbers), tuple(table.notes))


def _numbers(where: Coordinates, extras: list[int], options: ReadOptions) -> Numbers:
    angles = where.columns if where.in_degrees else ()
    return Numbers(where.table, [*where.columns, *extras], options.decimal, below_1000=angles)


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
        if len(rows) == MAX_SITES:
            raise table.error(f"more than {MAX_SITES:,} sites, which is the limit.", line)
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

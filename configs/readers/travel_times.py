"""Travel times between sites, from a square matrix or from rows of from, to and seconds."""

import re
from array import array
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_TABLE_SITES
from ..phrases import listed, quoted
from ..read_options import DEFAULT_OPTIONS, ReadOptions
from .cells import SITE_NOUNS, clean, column_key, matching
from .headers import has_columns
from .numbers import Numbers
from .opening import Kind, open_table
from .projection import Floats
from .table import Table
from .units import SECONDS

_UNIT = f"({'|'.join(SECONDS)})"
_END = rf"(_?({SITE_NOUNS}))?(_?id)?"
_PAIR_NAMES = (
    rf"(from|origin|source|src|start){_END}",
    rf"(to|destination|dest|target|dst|end){_END}",
    rf"((travel|drive|driving)_?)?((time|duration)(_(in_)?{_UNIT})?|{_UNIT})",
)

Entries = tuple[NDArray[np.integer], NDArray[np.integer], Numbers]
"""The origin and the destination of each number."""


class Finder:
    """A site's place in the result, or -1. Letter case counts only where it tells two sites apart."""

    def __init__(self, site_ids: Sequence[str]) -> None:
        self.site_count = len(site_ids)
        self._exact = {site: place for place, site in enumerate(site_ids)}
        spellings = Counter(site.casefold() for site in site_ids)
        self._folded = {
            site.casefold(): place for site, place in self._exact.items() if spellings[site.casefold()] == 1
        }
        self.stranger = ""
        """The first id in a data row that is not a site."""

    def __call__(self, cell: str) -> int:
        name = clean(cell)
        return self._exact[name] if name in self._exact else self._folded.get(name.casefold(), -1)

    def in_row(self, cell: str) -> int:
        place = self(cell)
        if place < 0:
            self.stranger = self.stranger or cell
        return place

    def hint(self) -> str:
        return f" The file has {quoted(self.stranger)}, which is not a site's id." if self.stranger else ""


def read_travel_times(
    path: str | Path,
    site_ids: Sequence[str],
    options: ReadOptions = DEFAULT_OPTIONS,
    used: set[str] | None = None,
) -> Floats:
    """Seconds from the row's site to the column's, in the order of `site_ids`. Others are passed over."""
    find = Finder(site_ids)
    expected = (
        f"header row with the columns from, to and seconds, or with the site ids ({listed(site_ids, 3)})"
    )
    kind = Kind("travel times", partial(_find_header, find), expected, _propose_headers)
    with open_table(path, kind, options, used) as table:
        if len(site_ids) > MAX_TABLE_SITES:
            raise table.error(
                f"a table of travel times serves up to {MAX_TABLE_SITES:,} sites, and there are "
                f"{len(site_ids):,}. Give a map with --roads, or keep one area with data.bounds."
            )
        if _is_pair_header(table.keys):
            unit_column = matching(table.keys, _PAIR_NAMES[2])[0]
            origins, destinations, numbers = _read_pairs(table, find)
        else:
            unit_column = _label_column(table, find)
            origins, destinations, numbers = _read_matrix(table, unit_column, find)
    given = numbers.finish().ravel() * _unit_s(table, unit_column)
    for index in np.flatnonzero(given < 0)[:1]:
        raise numbers.error_at(index, "a travel time cannot be negative.")

    known = np.flatnonzero(~np.isnan(given) & (origins != destinations))
    seconds = np.full((len(site_ids), len(site_ids)), np.nan)
    seconds[origins[known], destinations[known]] = given[known]
    for index in known[seconds[origins[known], destinations[known]] != given[known]][:1]:
        pair = f"from {quoted(site_ids[origins[index]])} to {quoted(site_ids[destinations[index]])}"
        raise numbers.error_at(index, f"the time {pair} is given again, with another value.")
    np.fill_diagonal(seconds, 0)
    missing = np.isnan(seconds)
    if missing.any():
        origin, destination = divmod(int(missing.argmax()), len(site_ids))
        raise table.error(
            f"there is no time from {quoted(site_ids[origin])} to {quoted(site_ids[destination])} "
            f"({missing.sum():,} missing in all). Each pair of sites needs one each way.{find.hint()}"
        )
    return seconds


def _propose_headers(rows: list[list[str]]) -> list[list[str]]:
    return [["from", "to", "seconds"]] if has_columns(rows, 3) else []


def _unit_s(table: Table, column: int) -> float:
    """The unit in the column's name, else the one that the title gives, else seconds."""
    named = [word for word in table.keys[column].split("_") if word in SECONDS]
    titled = re.findall(r"(?:\bin |[(\[])(seconds|minutes|mins?|hours)\b", table.title.lower())
    return SECONDS[(named or titled or ["s"])[0]]


def _is_pair_header(keys: list[str]) -> bool:
    return all(matching(keys, pattern) for pattern in _PAIR_NAMES)


def _find_header(find: Finder, rows: list[list[str]]) -> int | None:
    for index, cells in enumerate(rows):
        keys = list(map(column_key, cells[:20]))
        if all(matching(keys, pattern) for pattern in _PAIR_NAMES[:2]):
            return index if _is_pair_header(keys) else None
    # Times can equal numeric ids, so the header is the first row to name the most sites.
    named = [len(set(map(find, cells)) - {-1}) for cells in rows]
    most = max(named, default=0)
    return named.index(most) if most and most >= min(find.site_count, 3) else None


def _read_pairs(table: Table, find: Finder) -> Entries:
    found = [matching(table.keys, pattern) for pattern in _PAIR_NAMES]
    for columns, meaning in zip(found, ("origin", "destination", "travel time"), strict=True):
        table.only(columns, meaning)
    (start,), (end,), value = found
    numbers = Numbers(table, value)
    origins, destinations = array("i"), array("i")
    for line, cells in table.rows(lambda cells: find(cells[start]) >= 0):
        origin, destination = find.in_row(cells[start]), find.in_row(cells[end])
        if origin >= 0 and destination >= 0:
            origins.append(origin)
            destinations.append(destination)
            numbers.add(line, cells)
    if not origins:
        raise table.error(f"no row joins two of the sites.{find.hint()}")
    return np.asarray(origins), np.asarray(destinations), numbers


def _label_column(table: Table, find: Finder) -> int:
    """The column of a matrix that names the rows: the first, unless it is empty or is a site's own."""
    for column, name in enumerate(table.header):
        if find(name) < 0 and any(clean(cells[column]) for _, cells in table.head if column < len(cells)):
            return column
    raise table.error("no column names the rows. A matrix has ids in its first row and its first column.")


def _read_matrix(table: Table, label: int, find: Finder) -> Entries:
    columns = [column for column, name in enumerate(table.header) if find(name) >= 0]
    numbers = Numbers(table, columns)
    origins = array("i")
    for line, cells in table.rows(lambda cells: find(cells[label]) >= 0):
        if (origin := find.in_row(cells[label])) >= 0:
            origins.append(origin)
            numbers.add(line, cells)
    if not origins:
        raise table.error(f"no row starts with a site's id.{find.hint()}")
    destinations = np.array([find(table.header[column]) for column in columns], np.int32)
    return np.repeat(origins, len(columns)), np.tile(destinations, len(origins)), numbers

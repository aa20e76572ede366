"""Travel times between sites, from a square matrix or from rows of from, to and seconds."""

from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..files import quoted
from ..read_options import DEFAULT_OPTIONS, ReadOptions
from .cells import SITE_NOUNS, clean, column_key, listed, matching
from .numbers import Numbers
from .opening import Kind, open_table
from .projection import Floats
from .table import Table

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hours"), 3600.0),
    **dict.fromkeys(("ms", "milliseconds"), 0.001),
}
_UNIT = f"({'|'.join(_SECONDS)})"
_END = rf"(_?({SITE_NOUNS}))?(_?id)?"
_PAIR_NAMES = (
    rf"(from|origin|source|src|start){_END}",
    rf"(to|destination|dest|target|dst|end){_END}",
    rf"((travel|drive|driving)_?)?((time|duration)(_(in_)?{_UNIT})?|{_UNIT})",
)

Finder = Callable[[str], int]
"""A site's place in the result, or -1 for a site that is not in the scenario."""
Entries = tuple[NDArray[np.integer], NDArray[np.integer], Numbers]
"""The origin and the destination of each number."""


def read_travel_times(
    path: str | Path, site_ids: Sequence[str], options: ReadOptions = DEFAULT_OPTIONS
) -> Floats:
    """Seconds from the row's site to the column's, in the order of `site_ids`. Other sites are passed over."""
    find = _finder(site_ids)
    expected = (
        f"header row with the columns from, to and seconds, or with the site ids ({listed(site_ids, 3)})"
    )
    with open_table(path, Kind("travel times", partial(_find_header, find), expected), options) as table:
        if _is_pair_header(table.keys):
            unit_column = matching(table.keys, _PAIR_NAMES[2])[0]
            origins, destinations, numbers = _read_pairs(table, find, options)
        else:
            unit_column = 0
            origins, destinations, numbers = _read_matrix(table, find, options)
    scale = _SECONDS.get(table.keys[unit_column].rpartition("_")[2], 1.0)
    given = numbers.finish().ravel() * scale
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
            f"({missing.sum():,} missing in all). Every pair of sites needs one in each direction."
        )
    return seconds


def _finder(site_ids: Sequence[str]) -> Finder:
    """Letter case counts only where it tells two sites apart."""
    exact = {site: place for place, site in enumerate(site_ids)}
    spellings = Counter(site.casefold() for site in site_ids)
    folded = {site.casefold(): place for site, place in exact.items() if spellings[site.casefold()] == 1}
    return cache(lambda cell: exact.get(clean(cell), folded.get(clean(cell).casefold(), -1)))


def _is_pair_header(keys: list[str]) -> bool:
    return all(matching(keys, pattern) for pattern in _PAIR_NAMES)


def _find_header(find: Finder, rows: list[list[str]]) -> int | None:
    for index, cells in enumerate(rows):
        if _is_pair_header(list(map(column_key, cells[:20]))):
            return index
    # Times can equal numeric ids, so the header is the first row to name the most sites.
    named = [len(set(map(find, cells[1:])) - {-1}) for cells in rows]
    if not any(named):
        return None
    index = named.index(max(named))
    is_pairs_with_other_names = named[index] == 1 and sum(named) > 2 and len(rows) - index > len(rows[index])
    return None if is_pairs_with_other_names else index


def _read_pairs(table: Table, find: Finder, options: ReadOptions) -> Entries:
    found = [matching(table.keys, pattern) for pattern in _PAIR_NAMES]
    for columns, meaning in zip(found, ("origin", "destination", "travel time"), strict=True):
        table.only(columns, meaning)
    (start,), (end,), value = found
    numbers = Numbers(table, value, options.decimal)
    origins, destinations = array("i"), array("i")
    unknown = ""
    for line, cells in table.rows(lambda cells: find(cells[start]) >= 0):
        origin, destination = find(cells[start]), find(cells[end])
        if origin < 0 or destination < 0:
            unknown = unknown or cells[start if origin < 0 else end]
            continue
        origins.append(origin)
        destinations.append(destination)
        numbers.add(line, cells)
    if unknown and not origins:
        raise table.error(
            f"no row joins two of the sites. For example, no site has the id {quoted(unknown)}."
        )
    return np.asarray(origins), np.asarray(destinations), numbers


def _read_matrix(table: Table, find: Finder, options: ReadOptions) -> Entries:
    columns = [column for column, name in enumerate(table.header) if column and find(name) >= 0]
    numbers = Numbers(table, columns, options.decimal)
    origins = array("i")
    for line, cells in table.rows(lambda cells: find(cells[0]) >= 0):
        if find(cells[0]) >= 0:
            origins.append(find(cells[0]))
            numbers.add(line, cells)
    if not origins:
        raise table.error(
            "no row starts with a site's id. A matrix has ids in its first row and first column."
        )
    destinations = np.array([find(table.header[column]) for column in columns], np.int32)
    return np.repeat(origins, len(columns)), np.tile(destinations, len(origins)), numbers

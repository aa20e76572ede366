"""A log with a row for each request, trip or session, counted by site and step."""

import re
from array import array

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_EVENTS, MAX_SERIES, MAX_STEPS
from ..phrases import counted, quoted
from ..steps import describe_step
from ..trace import HOUR_S, DemandTrace
from .advice import one_of
from .cells import ENDS, STARTS, is_missing
from .clock_faults import Seconds
from .event_places import EventPlaces
from .grid import time_at, without_strays
from .labels import Labels
from .numbers import Numbers, is_number
from .pairing import pair
from .row_places import blocks
from .row_times import row_times
from .series import demand_values, note_twins, require_size
from .sites import Sites
from .table import Table
from .time_columns import TimeColumns, read_time
from .timed_rows import timed_rows

# In a log, a client, a device or a customer is who asked, and not where.
_SITE_NAMES = re.compile(
    rf"(?!{ENDS})(.*_|pu|{STARTS})?(site|es|server|edge|station|bs|cell|tower|node|location|zone|host|machine|region"
    r"|square|ap|access_point|gateway)(_?(id|no|nr|number|code|name))?"
)


def count_events(table: Table, time: TimeColumns, sites: Sites | None) -> tuple[DemandTrace, Sites | None]:
    """Also returns the sites, if rows were counted by their positions: those given, or the log's own."""
    weight, places = table.chosen("value_column"), EventPlaces.of(table)
    site = _site_column(table, {*time.columns, weight, *(places.columns if places else ())})
    if sites and places and site is not None:
        site, places = (site, None) if _names_these(table, site, sites) else (None, places)
    weights = None if weight is None else Numbers(table, [weight], single_precision=True)
    times, labels, lines = row_times(table, time, MAX_STEPS), Labels(table, "sites", MAX_SERIES), array("i")
    for line, cells in timed_rows(table, time, MAX_EVENTS, "events"):
        lines.append(line)
        times.add(line, cells)
        if site is not None:
            labels.add(line, cells[site])
        if weights:
            weights.add(line, cells)
        if places:
            places.add(line, cells)

    names, series = ["events"], np.zeros(len(lines), np.int32)
    if site is not None:
        names, series = _named_series(table, site, labels)
    located = None
    if places and sites:
        located, series = places.at_nearest(sites)
    elif places:
        located, series = places.as_sites(None if site is None else names, series)
    del labels, places  # In a large log they hold most of the memory.
    times_s = times.finish(None, lines)
    series[~without_strays(table, times_s, lines)] = -1
    amounts = np.nan_to_num(demand_values(table, weights)[:, 0], copy=False) if weights else None

    by = [quoted(table.header[column]) for column in (*time.columns, site) if column is not None]
    by += ["their position"] if located and site is None else []
    what = "Counted" if weight is None else f"Added up {quoted(table.header[weight])} of"
    advice = "" if located or site is not None else _site_advice(table)
    table.notes.append(f"{what} {counted(int((series >= 0).sum()), 'row')} by {' and '.join(by)}.{advice}")
    return _count(table, times_s, series, amounts, list(located.ids) if located else names), located


def _names_these(table: Table, column: int, sites: Sites) -> bool:
    named = sorted(set(table.sample(column)))
    known = sum(map(bool, pair(sites, named).series))
    return bool(table.options.site_column) or 2 * known > min(len(named), len(sites.ids))


def _site_column(table: Table, taken: set[int | None]) -> int | None:
    if (chosen := table.chosen("site_column")) is not None:
        return chosen
    named = (column for column, key in enumerate(table.keys) if _SITE_NAMES.fullmatch(key))
    return next((column for column in named if column not in taken and table.sample(column)), None)


def _site_advice(table: Table) -> str:
    samples = {name: table.sample(column) for column, name in enumerate(table.header) if name}
    names = [
        name
        for name, cells in samples.items()
        if 1 < len(set(cells)) <= len(cells) / 2 and not (is_number(cells[0]) or read_time(cells[0]))
    ]
    advice = f" For a series for each site, use {one_of('site_column', names, 3)}." if names else ""
    return advice + " In data.header, call a position latitude and longitude." * (table.header_line is None)


def _named_series(table: Table, column: int, labels: Labels) -> tuple[list[str], NDArray[np.int32]]:
    names, series = labels.sorted()
    note_twins(table, names)
    named = np.array([not is_missing(name) for name in names])
    if not named.any():
        raise table.error("no row names its site.", column=column)
    series = np.where(named, np.cumsum(named) - 1, -1).astype(np.int32)[series]
    if unnamed := int((series < 0).sum()):
        table.notes.append(f"Left out {counted(unnamed, 'row')} with no {quoted(table.header[column])}.")
    return [name for name, own in zip(names, named, strict=True) if own], series


def _count(
    table: Table,
    times_s: Seconds,
    series: NDArray[np.int32],
    amounts: NDArray[np.floating] | None,
    names: list[str],
) -> DemandTrace:
    """Rows of the series -1 are left out. A step without rows had no demand."""
    step_s, kept = table.options.step_s or HOUR_S, series >= 0
    if not kept.any():
        raise table.error("every row was left out.")
    first_s = int(times_s.min(where=kept, initial=2**62))
    last_s = int(times_s.max(where=kept, initial=-(2**62)))
    first, steps = first_s // step_s, last_s // step_s - first_s // step_s + 1
    require_size(table, steps, len(names))
    values = np.zeros(steps * len(names), np.float32)
    for block in blocks(len(series)):
        own = kept[block]
        slots = (times_s[block][own] // step_s - first) * len(names) + series[block][own]
        distinct, places = np.unique(slots, return_inverse=True)
        values[distinct] += np.bincount(places, None if amounts is None else amounts[block][own])
    if table.options.step is None:
        table.notes.append(f"Each step is {describe_step(step_s)} long. data.step chooses another length.")
    start, notes = time_at(first * step_s), tuple(table.notes)
    return DemandTrace(tuple(names), start, step_s, values.reshape(steps, -1), notes, last_s - first_s)

"""Which series of a demand file belongs to which site."""

from collections.abc import Sequence
from typing import NamedTuple

from ..phrases import listed, quoted
from .cells import column_key
from .numbers import is_number
from .sites import Sites


class Pairing(NamedTuple):
    """The demand's series by site, with a note if the way in which they were paired may surprise."""

    series: tuple[str | None, ...]
    """For each site, the name of its own series."""
    column: str | None
    """The column of the sites that has those names, if it is not the id."""
    note: str | None


def pair(sites: Sites, series: Sequence[str], in_order: bool = False) -> Pairing:
    """By the ids, unless another column has over twice as many of the names.

    If the series come `in_order`, sites without names keep their rows' series when other rows are left out.
    """
    by_id = _matches(sites.ids, series) if sites.has_ids else (None,) * len(sites.ids)
    most = min(len(sites.ids), len(series))
    others = {name: _matches(values, series) for name, values in sites.labels.items()}
    others = {
        name: own
        for name, own in others.items()
        # Numbers match by chance, and a column that gives many sites one series says what kind they are.
        if _count(own) >= (most if all(map(is_number, sites.labels[name])) else most / 2)
        and _count(own) >= 0.75 * sum(map(bool, own))
    }
    best = max(others, key=lambda name: _count(others[name]), default=None)
    if best is not None and _count(others[best]) > 2 * _count(by_id):
        return Pairing(others[best], best, f"The demand names the sites as their column {quoted(best)} does.")
    if in_order and not sites.has_ids and len(sites.ids) < int(sites.ids[-1]) <= len(series):
        note = "Each site takes the series in the place of its row, counting the rows outside data.bounds."
        return Pairing(tuple(series[int(row) - 1] for row in sites.ids), None, note)
    names = sites.ids if sites.has_ids else next(filter(_are_names, sites.labels.values()), None)
    if any(by_id) or not names:
        return Pairing(by_id, None, None)
    note = (
        "No site has the name of a series, so sites may get another site's demand. The sites are "
        f"{listed(names, 3)}, and the series are {listed(series, 3)}. To pair them, give both the same names."
    )
    return Pairing(by_id, None, note)


def _matches(names: Sequence[str], series: Sequence[str]) -> tuple[str | None, ...]:
    """Letter case never counts, and punctuation only where it tells two series apart."""
    exact, keys = {own.casefold(): own for own in series}, dict[str, str | None]()
    for own in series:
        keys[column_key(own)] = None if column_key(own) in keys else own
    taken = {exact.get(name.casefold()) for name in names}
    spare = {key: own for key, own in keys.items() if key and own not in taken}
    return tuple(exact.get(name.casefold()) or spare.pop(column_key(name), None) for name in names)


def _count(matches: Sequence[str | None]) -> int:
    return len(set(matches) - {None})


def _are_names(values: Sequence[str]) -> bool:
    return len(set(values) - {""}) == len(values) and not any(map(is_number, values))

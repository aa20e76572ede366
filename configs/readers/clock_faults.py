"""Repairs for two ways in which published logs misstate their times. Both go by the order of the rows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..phrases import counted
from ..trace import DAY_S, HOUR_S
from .table import Table

Seconds = NDArray[np.int64]
Series = NDArray[np.integer] | None
"""The series of each row. None where each row holds every series."""


def by_series(series: Series, rows: int) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The rows with each series together, and whether each has the series of the one before it."""
    if series is None:
        return np.arange(rows), np.ones(rows - 1, bool)
    order = np.argsort(series, kind="stable")
    return order, np.diff(series[order]) == 0


def count_within(marks: NDArray[np.bool_], same: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each row, the marks since its group began. Both arguments compare a row with the one before."""
    counts = np.r_[0, np.cumsum(marks & same)]
    return np.asarray(counts - np.maximum.accumulate(np.where(np.r_[False, same], 0, counts)))


def in_listed_order(table: Table, times_s: Seconds, series: Series, lines: Sequence[int]) -> Seconds:
    """Where a date's rows run from 06:00 to 05:59, those after midnight belong to the next day."""
    order, same = by_series(series, len(times_s))
    if np.sign(np.diff(times_s[order]))[same].sum() < 0:
        order, same = order[::-1], same[::-1]
    listed_s = times_s[order]
    gaps_s, same_day = np.diff(listed_s), same & (np.diff(listed_s // DAY_S) == 0)
    midnights = same_day & (gaps_s <= -DAY_S // 2)
    if not midnights.any():
        return times_s
    first_s = listed_s[np.arange(len(order)) - count_within(same_day, same_day)]
    late = (count_within(midnights, same_day) > 0) & (listed_s < first_s)
    still_back = same & (gaps_s != 0) & (gaps_s > -DAY_S) & (np.diff(listed_s + DAY_S * late) <= 0)
    # Shuffled rows also cross midnight, but the repair leaves them out of order. One late row is no habit.
    is_habit = midnights.sum() >= min(3, (np.count_nonzero(~same_day) + 2) / 2)
    if not (late.any() and is_habit) or 10 * still_back.sum() > midnights.sum():
        return times_s
    table.notes.append(
        f"A date's rows run on past midnight, so {counted(int(late.sum()), 'row')} got the next day's date "
        f"(first on {table.place(lines[order[late].min()])}). If that is wrong, sort the rows by time."
    )
    repaired_s = times_s.copy()
    repaired_s[order[late]] += DAY_S
    return repaired_s


def spread_pile_ups(
    table: Table, times_s: Seconds, series: Series, step_s: int, lines: NDArray[np.integer]
) -> Seconds:
    """A logger may stamp all rows of the hour that daylight saving skips with the time at which it ends."""
    if not 0 < step_s <= HOUR_S // 3:
        return times_s
    order, same = by_series(series, len(times_s))
    listed_s = times_s[order]
    edges = np.diff(np.r_[0, same & (np.diff(listed_s) == 0), 0])
    firsts, lasts = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
    spread_s, moved = times_s.copy(), []
    for first, last in zip(firsts, lasts, strict=True):
        count = last - first + 1
        if abs(count * step_s - HOUR_S) <= step_s and first and same[first - 1]:
            places_s = listed_s[first - 1] + step_s * np.arange(1, count + 1)
            if abs(places_s[-1] - listed_s[last]) <= step_s:
                spread_s[order[first : last + 1]] = places_s
                moved += order[first : last + 1].tolist()
    if moved:
        table.notes.append(
            f"Spread {counted(len(moved), 'row')} with one time over the hour before it, which had none "
            f"(first on {table.place(lines[min(moved)])}). Clocks do that when daylight saving starts."
        )
    return spread_s

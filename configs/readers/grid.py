"""The regular grid that a file's times lie on."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_STEPS
from ..phrases import counted
from ..steps import describe_step
from .clock_faults import Seconds, Series, spread_pile_ups
from .table import Table
from .uneven import ROUND_STEPS_S, place_uneven
from .zones import EPOCH

_LEAST_FILLED_SHARE = 0.05
_WEEK_S = 7 * 86_400


@dataclass(frozen=True)
class Grid:
    """Steps of one length from the first time to the last, and where each row lies on them."""

    start: datetime
    step_s: int
    length: int
    steps: NDArray[np.int64]
    """The step of each row, or -1 for a row that is left out."""
    is_binned: bool
    """Whether the rows had no steps of their own."""

    def label(self, step: int) -> str:
        return _label(self.start + timedelta(seconds=int(step) * self.step_s))


def fit_grid(table: Table, times_s: Seconds, series: Series, lines: Sequence[int]) -> Grid:
    kept = without_strays(table, times_s, lines)
    times_s, own_lines = times_s[kept], np.asarray(lines)[kept]
    series = None if series is None else series[kept]
    step_s, phase_s = _step_and_phase(table, times_s, series)
    times_s = spread_pile_ups(table, times_s, series, step_s, own_lines)
    steps = (times_s - phase_s + step_s // 2) // step_s
    off_grid = np.abs(_misses(times_s, step_s, phase_s)) > _tolerance_s(step_s)
    is_binned = False
    if off_grid.any() or _only_by_chance(steps, step_s, series):
        row = int(off_grid.argmax())
        example = _label(time_at(times_s[row])) if off_grid[row] else None
        steps, step_s, phase_s, is_binned = place_uneven(
            table, times_s, series, step_s, example, own_lines[row]
        )
    misses_s = np.abs(times_s - phase_s - steps * step_s)
    if misses_s.any():
        moved, first = counted(int(np.count_nonzero(misses_s)), "time"), own_lines[(misses_s > 0).argmax()]
        table.notes.append(
            f"Moved {moved} to the nearest step of {describe_step(step_s)}, "
            f"by at most {describe_step(misses_s.max())} (first on {table.place(first)})."
        )
    start_s = int(steps.min()) * step_s + phase_s
    steps -= steps.min()
    all_steps = np.full(len(kept), -1, np.int64)
    all_steps[kept] = steps
    grid = Grid(time_at(start_s), step_s, int(steps.max()) + 1, all_steps, is_binned)
    _check_length(table, grid, lines)
    return grid


def _only_by_chance(steps: NDArray[np.int64], step_s: int, series: Series) -> bool:
    """Any times lie on a grid of a few seconds. They follow it only if most are one step after another."""
    if step_s > 10:
        return False
    slots = np.unique(steps - steps.min() + (0 if series is None else series * (np.ptp(steps) + 2)))
    return bool((np.diff(slots) == 1).mean() < 0.5)


def without_strays(table: Table, times_s: Seconds, lines: Sequence[int]) -> NDArray[np.bool_]:
    """Leave out a few times, such as mistyped years, that are further off than the rest is long."""
    distinct = np.sort(times_s)  # np.unique would hash them, which takes far more memory in a large log.
    distinct = distinct[np.r_[True, distinct[1:] != distinct[:-1]]]
    few = min(max(len(distinct) // 100, 2), (len(distinct) - 1) // 4)
    core = distinct[few : len(distinct) - few]
    gaps = np.flatnonzero(np.diff(distinct) > max(np.ptp(core), _WEEK_S))
    first = max((gap + 1 for gap in gaps if gap < few), default=0)
    last = min((gap for gap in gaps if gap >= len(distinct) - 1 - few), default=-1)
    kept: NDArray[np.bool_] = (times_s >= distinct[first]) & (times_s <= distinct[last])
    if not kept.all():
        row = int(kept.argmin())
        table.notes.append(
            f"Left out {counted(int((~kept).sum()), 'row')} far in time from all others "
            f"(first on {table.place(lines[row])}: {_label(time_at(times_s[row]))})."
        )
    return kept


def _step_and_phase(table: Table, times_s: Seconds, series: Series) -> tuple[int, int]:
    distinct = np.unique(times_s)
    if len(distinct) < 2:
        raise table.question(
            f"every row has the time {_label(time_at(distinct[0]))}.", "demand needs at least two."
        )
    gaps_s = np.diff(distinct)
    if series is not None:
        # Sites that report seconds apart must not make the step look that short.
        order = np.lexsort((times_s, series))
        own_s = np.diff(times_s[order])[np.diff(series[order]) == 0]
        gaps_s = own_s[own_s > 0] if own_s.any() else gaps_s
    lengths_s, counts = np.unique(gaps_s, return_counts=True)
    usual_s = int(lengths_s[counts.argmax()])
    # A clock that gains a second on each step of 5 min has no steps of 301 s.
    drifts = (
        usual_s > 60 and usual_s % 30 != 0 and np.abs(ROUND_STEPS_S - usual_s).min() <= min(usual_s / 50, 5)
    )
    if not (drifts or ((distinct - distinct[0]) % usual_s).any()):
        return usual_s, int(distinct[0] % usual_s)

    # The clock wavers, a row is off the grid, or so many are absent that the usual gap is two steps.
    median_s = int(np.quantile(gaps_s, 0.5, method="lower"))
    round_s = int(ROUND_STEPS_S[np.abs(ROUND_STEPS_S - median_s).argmin()])
    step_s = round_s if abs(round_s - median_s) <= round_s / 10 else usual_s
    phases_s, phase_counts = np.unique(distinct % step_s, return_counts=True)
    phase_s = int(phases_s[phase_counts.argmax()])
    preferred = [phase_s] if phase_counts.max() > len(distinct) / 2 else [0, phase_s]
    for candidate_s in preferred:
        if np.abs(_misses(distinct, step_s, candidate_s)).max() <= _tolerance_s(step_s):
            return step_s, candidate_s
    shortest_s = int(lengths_s[0])
    if not drifts and counts[0] >= len(gaps_s) / 5 and not ((distinct - distinct[0]) % shortest_s).any():
        return shortest_s, int(distinct[0] % shortest_s)
    return step_s, phase_s


def _misses(times_s: Seconds, step_s: int, phase_s: int) -> Seconds:
    return (times_s - phase_s + step_s // 2) % step_s - step_s // 2


def _tolerance_s(step_s: int) -> int:
    """A tenth of a step, or the hour by which daylight saving shifts steps of three hours to a week."""
    if step_s > _WEEK_S:
        return 3600
    return 3600 if step_s >= 3 * 3600 else step_s // 10


def _check_length(table: Table, grid: Grid, lines: Sequence[int]) -> None:
    filled = np.unique(grid.steps[grid.steps >= 0])
    if len(filled) < _LEAST_FILLED_SHARE * grid.length:
        widest = int(np.diff(filled).argmax())
        raise table.question(
            f"only {len(filled):,} of {grid.length:,} steps of {describe_step(grid.step_s)} have a row. "
            f"The longest gap runs from {grid.label(filled[widest])} to {grid.label(filled[widest + 1])}.",
            "check these dates.",
            lines[int((grid.steps == filled[widest + 1]).argmax())],
        )
    if grid.length > MAX_STEPS:
        raise table.error(f"the times span {grid.length:,} steps; the limit is {MAX_STEPS:,}.")


def time_at(seconds: int) -> datetime:
    earliest_s, latest_s = -62_135_596_800, 253_402_300_799
    return EPOCH + timedelta(seconds=min(max(int(seconds), earliest_s), latest_s))


def _label(time: datetime) -> str:
    return time.isoformat(" ", "seconds" if time.second else "minutes")

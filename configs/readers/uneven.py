"""Steps for times that do not lie on a grid: a clock that drifts, or readings at uneven gaps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..trace import DAY_S
from .advice import COUNT_ROWS
from .clock_faults import Seconds, Series, count_within
from .table import Table

ROUND_STEPS_S = np.array(
    [1, 2, 5, 10, 15, 20, 30]
    + [60 * minutes for minutes in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)]
    + [3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24, 168)]
)
_FIRST_TIMES = 8


class Placed(NamedTuple):
    """The step of each row, and the grid that those steps lie on."""

    steps: NDArray[np.int64]
    """Counted from 1970."""
    step_s: int
    phase_s: int
    is_binned: bool


def place_uneven(
    table: Table, times_s: Seconds, series: Series, step_s: int, example: str | None, line: int
) -> Placed:
    """`step_s` is the usual gap, and `example` a time that does not keep to it."""
    if step_s > ROUND_STEPS_S[-1]:
        cause = f"{example} falls between the steps of {step_s // DAY_S} days that other rows follow."
        raise table.error(f"{cause} Steps of over a week must be evenly spaced.", line)
    series = np.zeros(len(times_s), np.int32) if series is None else series
    order = np.lexsort((times_s, series))
    gaps_s, same = np.diff(times_s[order]), np.diff(series[order]) == 0
    own_s = gaps_s[same & (gaps_s > 0)]
    if example and len(own_s) and (np.abs(own_s - step_s) <= step_s / 3).mean() >= 0.6:
        # Rows that follow each other by about a step stay a step apart, however far the clock has drifted.
        phase_s, apart = _phase_s(np.unique(times_s), step_s), (gaps_s + step_s // 2) // step_s
        in_run = same & (np.abs(gaps_s - apart * step_s) <= step_s / 10)
        first, counts = np.arange(len(order)) - count_within(in_run, in_run), np.r_[0, np.cumsum(apart)]
        steps = np.empty_like(times_s)
        steps[order] = (times_s[order][first] - phase_s + step_s // 2) // step_s + counts - counts[first]
        return Placed(steps, step_s, phase_s, False)
    if table.options.repeats is None:
        gaps = (
            " to ".join(f"{gap_s:,.0f}" for gap_s in np.quantile(own_s, [0.1, 0.9])) if len(own_s) else "many"
        )
        raise table.error(
            f"its rows come at uneven gaps, mostly of {gaps} seconds. {COUNT_ROWS} "
            "If each is a reading, take the mean of each step with --set data.repeats=mean."
        )
    table.used.add("repeats")
    usual_s = min(np.quantile(own_s, 0.9) if len(own_s) else step_s, ROUND_STEPS_S[-1])
    step_s, round_s = int(ROUND_STEPS_S[np.searchsorted(ROUND_STEPS_S, usual_s)]), table.options.step_s
    step_s = round_s if round_s and round_s % step_s else step_s
    return Placed(times_s // step_s, step_s, 0, True)


def _phase_s(distinct_s: Seconds, step_s: int) -> int:
    """That of most times, or else of the first few. Near the full step it is 0."""
    phases_s, counts = np.unique(distinct_s % step_s, return_counts=True)
    if 2 * counts.max() > len(distinct_s):
        return int(phases_s[counts.argmax()])
    if not distinct_s[0] % step_s:
        return 0
    turn = np.angle(np.exp(2j * np.pi * (distinct_s[:_FIRST_TIMES] % step_s) / step_s).sum()) / (2 * np.pi)
    return 0 if abs(turn) < 0.25 else round(turn * step_s) % step_s

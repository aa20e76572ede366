"""A trace split by time, and the forecasting problems that can be cut from each part."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..configs.trace import DemandTrace
from .encoding import week_seconds
from .seasonal import Float32s

_Indices = NDArray[np.int64]


def held_out_from(steps: int) -> int:
    """The first step of the last 20%, which only evaluation sees."""
    return steps * 4 // 5


@dataclass(frozen=True)
class Windows:
    """Forecasting problems, each a series and the first step to forecast in it."""

    trace: DemandTrace
    peaks: Float32s
    series: _Indices
    origins: _Indices

    @classmethod
    def cut(
        cls, trace: DemandTrace, peaks: Float32s, steps: range, horizon: int, limit: int, seed: int = 0
    ) -> "Windows":
        """The problems whose horizon lies in `steps` and starts with a known value.

        Beyond `limit`, a seeded sample stands for them all. Series without a positive peak are left out.
        """
        rng = np.random.default_rng(seed)
        origins = range(steps.start, steps.stop - horizon + 1)
        usable = np.isfinite(trace.values[origins.start : origins.start + len(origins)]) & (peaks > 0)
        # Sampling by rank needs no index of every cell, which would be several times the trace's size.
        ends = np.cumsum(usable.sum(axis=0))
        total = int(ends[-1])
        ranks = np.arange(total) if total <= limit else np.sort(rng.choice(total, limit, replace=False))
        series = np.searchsorted(ends, ranks, side="right")
        by_series = np.split(ranks, np.searchsorted(ranks, ends[:-1]))
        rows = [np.flatnonzero(usable[:, column])[own - ends[column]] for column, own in enumerate(by_series)]
        return cls(trace, peaks, series, origins.start + np.concatenate(rows))

    def __len__(self) -> int:
        return len(self.origins)

    def __getitem__(self, chosen: slice | _Indices) -> "Windows":
        return Windows(self.trace, self.peaks, self.series[chosen], self.origins[chosen])

    def batches(self, size: int) -> list["Windows"]:
        return [self[start : start + size] for start in range(0, len(self), size)]

    def values(self, offsets: _Indices) -> Float32s:
        """[windows, offsets], as shares of each series' peak. Before the trace's start they are NaN."""
        steps = self.origins[:, None] + offsets
        values = self.trace.values[np.maximum(steps, 0), self.series[:, None]] / self.peaks[self.series, None]
        values[steps < 0] = np.nan
        return np.asarray(values)

    @property
    def week_s(self) -> _Indices:
        return week_seconds(self.trace.start) + self.origins * self.trace.step_s


def series_peaks(trace: DemandTrace) -> Float32s:
    """Each series' maximum over the first 80%, or zero if it has no positive value there."""
    return np.asarray(np.fmax.reduce(trace.values[: held_out_from(len(trace.values))], axis=0, initial=0))

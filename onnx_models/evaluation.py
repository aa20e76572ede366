"""A model's errors on the last 20% of a trace, beside forecasts that need no model."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..configs.errors import InputError
from ..configs.steps import describe_step
from ..configs.trace import DAY_S, DemandTrace
from .corruption import corrupt
from .forecaster import OnnxForecaster
from .other_steps import MAX_STEP_S, history_steps
from .windows import Windows, held_out_from, series_peaks

MAX_WINDOWS = 100_000
NAIVE_LAG_DAYS = {"yesterday": 1, "last_week": 7}


@dataclass
class Errors:
    """Running errors, as shares of each series' peak."""

    count: int = 0
    _squared: float = 0.0
    _absolute: float = 0.0
    _relative: float = 0.0

    def add(self, forecast: NDArray[np.floating], actual: NDArray[np.floating]) -> None:
        error = np.abs(forecast.astype(np.float64) - actual)
        size = (np.abs(forecast) + np.abs(actual)) / 2
        self.count += error.size
        self._squared += float(np.square(error).sum())
        self._absolute += float(error.sum())
        self._relative += float((error[size > 0] / size[size > 0]).sum())

    @property
    def rmse(self) -> float:
        return math.sqrt(self._squared / self.count)

    @property
    def mae(self) -> float:
        return self._absolute / self.count

    @property
    def smape(self) -> float:
        """From 0 to 2. A forecast of zero for zero counts as exact."""
        return self._relative / self.count


@dataclass(frozen=True)
class Evaluation:
    """A model's errors on the held-out part of a trace, beside those of plainer forecasts."""

    series: int
    windows: int
    horizon: int
    errors: dict[str, Errors]
    """Of `clean`, `corrupt` and `baseline`, and of `yesterday` and `last_week` where the trace has them."""

    @property
    def rmse_naive(self) -> float | None:
        return min((self.errors[name].rmse for name in NAIVE_LAG_DAYS if name in self.errors), default=None)


def evaluate(
    forecaster: OnnxForecaster, trace: DemandTrace, tell: Callable[[str], None] = lambda text: None
) -> Evaluation:
    """Forecast from every step of the last 20%. All rows are scored on the same values, and repeatably."""
    if trace.step_s > MAX_STEP_S:
        raise InputError(
            f"the demand has steps of {describe_step(trace.step_s)}, and a model takes at most a day"
        )
    forecaster = forecaster.at_step(trace.step_s)
    encoder, windows = forecaster.encoder, _held_out(forecaster, trace)
    series = len(np.unique(windows.series))
    tell(f"Making {len(windows):,} forecasts for {series} of {len(trace.names)} series.")
    ahead = np.arange(encoder.horizon)
    naive_offsets = {}
    for name, days in NAIVE_LAG_DAYS.items():
        # A horizon longer than the lag repeats the last period, since nothing later is known yet.
        lag = round(days * DAY_S / trace.step_s)
        offsets = ahead % lag - lag
        if np.isfinite(windows.values(offsets[:1])).any():
            naive_offsets[name] = offsets

    rng = np.random.default_rng(0)
    errors: dict[str, Errors] = defaultdict(Errors)
    for part in windows.batches(256):
        past, actual = part.values(encoder.offsets), part.values(ahead)
        clean = encoder.encode(past, part.week_s)
        forecasts: dict[str, NDArray[np.floating]] = {
            "clean": forecaster.predict(clean),
            "corrupt": forecaster.predict(encoder.encode(corrupt(past, rng), part.week_s)),
            "baseline": clean.baseline,
            **{name: part.values(offsets) for name, offsets in naive_offsets.items()},
        }
        scored = np.isfinite([actual, *(forecasts[name] for name in naive_offsets)]).all(axis=0)
        for name, forecast in forecasts.items():
            errors[name].add(forecast[scored], actual[scored])
    if not errors["clean"].count:
        raise InputError("no value in the last 20% of the demand is also known a day and a week earlier")
    return Evaluation(series, len(windows), encoder.horizon, dict(errors))


def _held_out(forecaster: OnnxForecaster, trace: DemandTrace) -> Windows:
    steps, horizon = len(trace.values), forecaster.encoder.horizon
    least = history_steps(forecaster.info, trace.step_s).least
    why = f" (a step is {describe_step(trace.step_s)})"
    trace.require_length(max(math.ceil(least * 5 / 4), 5 * horizon), "evaluation", why)
    windows = Windows.cut(
        trace, series_peaks(trace), range(held_out_from(steps), steps), horizon, MAX_WINDOWS
    )
    if not len(windows):
        raise InputError("no series has both a positive value in its first 80% and values in its last 20%")
    return windows

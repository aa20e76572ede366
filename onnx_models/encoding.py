"""From raw history to a network's inputs, and from its outputs back to demand.

Training, evaluation and devices all use this one implementation, whatever the architecture.
"""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from ..configs.trace import DAY_S
from .info import ModelInfo
from .seasonal import FIT_DAYS, SAME_WEEKDAY, YESTERDAY, Float32s, SeasonalBaseline

CHANNELS = {"calendar": 5, "lags": 5}
ROLLED_STEPS = 8
"""The most steps that training may roll a window forward on the network's own forecasts."""


@dataclass(frozen=True)
class Encoded:
    """A batch of inputs for a network, with what turns its outputs back into demand."""

    inputs: Float32s
    """[batch, window + ROLLED_STEPS, channels]. Channel 0 is the residual, and is zero after the window."""
    baseline: NDArray[np.float64]
    """[batch, horizon]"""
    unit: NDArray[np.float64]
    """[batch, horizon]: the demand that an output of one adds to the baseline."""
    ahead: NDArray[np.int64] | None = None
    """The output that belongs to each step of the horizon, where they differ."""

    def demand(self, outputs: Float32s) -> NDArray[np.float64]:
        outputs = outputs if self.ahead is None else outputs[:, self.ahead]
        return np.maximum(self.baseline + self.unit * outputs, 0)


def week_seconds(time: datetime) -> int:
    """Clock time since Monday 00:00."""
    return time.weekday() * DAY_S + time.hour * 3600 + time.minute * 60 + time.second


class Encoder:
    """Takes the seasonal baseline out of histories, and scales what is left for one model."""

    def __init__(self, info: ModelInfo, history_steps: int | None = None) -> None:
        """With `history_steps`, older values count as missing."""
        self._info = info
        self.horizon, self.history_steps = info.horizon, history_steps or info.history_steps
        self.channels = 1 + sum(CHANNELS[feature] for feature in info.features)
        ahead = info.horizon + ROLLED_STEPS
        self._span = info.window + ahead
        # With short steps only the times of day in and around the window matter, which bounds the work.
        columns = min(info.day_steps, self._span)
        rows = -(-(info.history_steps + ahead) // info.day_steps)
        grid = (np.arange(1 - rows, 1)[:, None] * info.day_steps + np.arange(ahead - columns, ahead)).ravel()
        self._used = (grid >= -self.history_steps) & (grid < 0)
        self._grid_shape = rows, columns
        self._baseline = SeasonalBaseline(rows, max(FIT_DAYS, -(-self._span // columns)))
        self.offsets: NDArray[np.int64] = grid[self._used]
        """The steps that `encode` reads, counted from the first step to forecast."""

    def encode(self, past: NDArray[np.floating], week_s: NDArray[np.int64]) -> Encoded:
        """Take [batch, offsets] in any unit, and the `week_seconds` of each first step to forecast."""
        info, batch = self._info, len(past)
        present = np.isfinite(past)
        past = np.where(present, past, 0)
        mean = np.abs(past).sum(1, np.float64, keepdims=True) / np.maximum(present.sum(1, keepdims=True), 1)
        values, known = np.zeros((2, batch, len(self._used)), np.float32)
        first = int(self._used.argmax())
        values[:, first : first + past.shape[1]] = past / np.maximum(mean, 1e-300)
        known[:, first : first + past.shape[1]] = present
        shape = batch, *self._grid_shape
        seasons = self._seasons(values.reshape(shape), known.reshape(shape))
        baseline, offsets = self._baseline(seasons, known.reshape(shape))
        baseline = np.maximum(baseline, 0)

        # Errors grow with demand, so residuals are relative to the baseline, and then to their own spread.
        fitted = baseline.shape[1]
        size = baseline + np.float32(0.5)
        residual = (values[:, -fitted:] - baseline) * known[:, -fitted:] / size
        usual = np.abs(residual).sum(1) / (known[:, -fitted:].sum(1) + 1) + 1e-4
        # The window's own share bounds the inputs, however far a quiet series has just jumped.
        lately = np.vecdot(residual[:, -self._span :], residual[:, -self._span :]) / info.window
        spread = np.sqrt((usual**2 + lately) / 2)[:, None]
        unit = size * spread

        steps = slice(-self._span, -info.horizon)
        channels = [residual[:, steps] / spread]
        if "lags" in info.features:
            missing = 1 - known[:, steps]
            missing[:, info.window :] = 0
            disagreement = (offsets[:, YESTERDAY] - offsets[:, SAME_WEEKDAY]) / unit
            channels += [
                missing,
                np.log(size[:, steps]),
                np.log(size[:, info.horizon - self._span :]),
                np.arcsinh(disagreement[:, steps]) / 2,
                np.arcsinh(disagreement[:, info.horizon - self._span :]) / 2,
            ]
        if "calendar" in info.features:
            channels += _calendar(week_s[:, None] + info.step_s * np.arange(-info.window, ROLLED_STEPS))
        future = slice(info.window - self._span, -ROLLED_STEPS)
        return Encoded(np.stack(channels, axis=-1), baseline[:, future] * mean, unit[:, future] * mean)

    def _seasons(self, values: Float32s, known: Float32s) -> Float32s:
        """What the baseline is made from, as [batch, day, time of day]."""
        return values


def _calendar(week_s: NDArray[np.int64]) -> list[Float32s]:
    days = (week_s % (7 * DAY_S) / DAY_S).astype(np.float32)
    day, week = days * np.float32(2 * np.pi), days * np.float32(2 * np.pi / 7)
    return [np.sin(day), np.cos(day), np.sin(week), np.cos(week), (days >= 5).astype(np.float32)]

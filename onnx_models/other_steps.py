"""A model at another step than it was trained on.

The network reads only what the seasonal baseline leaves over, in units of its own spread, and that looks
much the same at any step. So only the baseline has to know how long a step is.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..configs.trace import DAY_S
from .encoding import Encoded, Encoder
from .info import SEASON_DAYS, ModelInfo
from .seasonal import Float32s

MAX_STEP_S = DAY_S
"""Longer steps have no daily or weekly cycle for a baseline to follow."""
_SEASON_STEPS = 4032
"""An ES is sent its history, and saves it every round. So short steps get fewer weeks, down to one."""
_MAX_SEASON_STEPS = 7 * 1440
_BLUR_S = 1800
_MAX_BLUR_STEPS = 8


class HistorySteps(NamedTuple):
    """How much history a model uses, in steps of the demand."""

    least: int
    """With fewer, a plain forecast takes the model's place."""
    most: int
    """Older values have no effect."""


def history_steps(info: ModelInfo, step_s: int) -> HistorySteps:
    if step_s == info.step_s:
        return HistorySteps(info.min_history_steps, info.history_steps)
    day = DAY_S / step_s
    days = min(max(_SEASON_STEPS // day // 7 * 7, 7), SEASON_DAYS)
    most = info.window + min(math.ceil(days * day), _MAX_SEASON_STEPS)
    # The baseline of a whole window, or of a whole day, must have a day before it to go on.
    return HistorySteps(min(math.ceil(day + min(day, info.window)), most), most)


class OtherStepEncoder(Encoder):
    """A step that does not divide a day is read at the nearest one that does, value by nearest value."""

    def __init__(self, info: ModelInfo, step_s: int) -> None:
        divisors = (DAY_S // parts for parts in range(1, DAY_S + 1) if not DAY_S % parts)
        grid_s = min(divisors, key=lambda divisor: abs(divisor - step_s))
        most = history_steps(info, step_s).most
        super().__init__(info.model_copy(update={"step_s": grid_s}), most * step_s // grid_s)
        self.offsets = (2 * self.offsets + 1) * grid_s // (2 * step_s)
        ahead = (2 * np.arange(info.horizon) + 1) * step_s // (2 * grid_s)
        self._ahead = ahead[ahead < info.horizon]
        self.horizon, self.history_steps = len(self._ahead), most
        self._blur_steps = min(_BLUR_S // step_s, _MAX_BLUR_STEPS)

    def encode(self, past: NDArray[np.floating], week_s: NDArray[np.int64]) -> Encoded:
        encoded, ahead = super().encode(past, week_s), self._ahead
        return replace(encoded, baseline=encoded.baseline[:, ahead], unit=encoded.unit[:, ahead], ahead=ahead)

    def _seasons(self, values: Float32s, known: Float32s) -> Float32s:
        """A short step is noisy, so neighbours are averaged in, as far as its detail does not recur daily."""
        if not self._blur_steps:
            return values
        columns = np.arange(values.shape[-1])
        weights = np.maximum(self._blur_steps + 1 - np.abs(columns[:, None] - columns), 0).astype(np.float32)
        smooth = known * (values @ weights) / np.maximum(known @ weights, 1)
        detail, days = values - smooth, known.sum(axis=1)
        squares = np.square(detail).sum(axis=(1, 2))
        products = np.square(detail.sum(axis=1)).sum(axis=1) - squares
        variance = squares / np.maximum(days.sum(axis=1), 1)
        covariance = products / np.maximum((days * (days - 1)).sum(axis=1), 1)
        recurring = np.clip(covariance / (variance + 1e-12), 0, 1)
        # Wiener's share, for an average over as many days as the baseline leans on.
        signal = recurring * np.clip(days.max(axis=1) - 1, 1, 4)
        return np.asarray(smooth + (signal / (signal + 1 - recurring))[:, None, None] * detail, np.float32)

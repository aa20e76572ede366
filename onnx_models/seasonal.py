"""The seasonal baseline that a network corrects. It has no trained parameters.

History is laid out with one row a day, so that every average over earlier days is one matrix product.
The baseline starts from the mean of the last seven days at the same time of day. Other averages
correct it, in the proportions that best explain the latest days of this one history.
"""

import numpy as np
from numpy.typing import NDArray

from .info import SEASON_DAYS

Float32s = NDArray[np.float32]

FIT_DAYS = 14
_LAG_DAYS = np.arange(1, SEASON_DAYS + 1)
_FADE = 0.7 ** ((_LAG_DAYS - 1) // 7)
# Weights on the same time 1 to 28 days earlier, and the share of each average before any evidence.
_AVERAGES = (
    (_LAG_DAYS <= 7, None),  # the last seven days, which takes the share that is left
    (_LAG_DAYS == 1, 0.2),  # yesterday
    (_FADE * (_LAG_DAYS % 7 == 0), 0.55),  # this weekday
    (_FADE * (_LAG_DAYS % 7 == 1) * (_LAG_DAYS > 1), -0.15),  # yesterday's weekday, before yesterday
    (_FADE, 0.0),  # every day
)
YESTERDAY, SAME_WEEKDAY = 0, 1
_PRIOR = np.array([share for _, share in _AVERAGES[1:]], np.float32)[:, None]
_RIDGE = 0.2
_TINY = np.float32(1e-12)


class SeasonalBaseline:
    """The baseline for the last `fitted_rows` rows of a grid with `rows` days."""

    def __init__(self, rows: int, fitted_rows: int) -> None:
        lag = np.arange(rows - fitted_rows, rows)[:, None] - np.arange(rows)
        lag[(lag < 0) | (lag > SEASON_DAYS)] = 0
        by_lag = np.array([np.append(0, weights) for weights, _ in _AVERAGES], np.float32)
        self._weights = by_lag[:, lag].reshape(-1, rows)
        self._fitted_rows = fitted_rows
        self._identity = np.eye(len(_PRIOR), dtype=np.float32)

    def __call__(self, values: Float32s, known: Float32s) -> tuple[Float32s, Float32s]:
        """Take [batch, rows, columns] with mean one, and zero where `known` is zero.

        Return the baseline as [batch, steps], and how far each other average lies from the seven-day
        mean as [batch, average, steps].
        """
        shape = len(values), len(_AVERAGES), -1
        sums, weights = (self._weights @ values).reshape(shape), (self._weights @ known).reshape(shape)
        # An average with nothing to go on falls back: to that of every day, and that one to the mean.
        every_day = (sums[:, -1] + _TINY) / (weights[:, -1] + _TINY)
        week = (sums[:, 0] + _TINY * every_day) / (weights[:, 0] + _TINY)
        offsets = (sums[:, 1:] - weights[:, 1:] * week[:, None]) / (weights[:, 1:] + _TINY)

        recent = values[:, -self._fitted_rows :].reshape(len(values), -1)
        seen = offsets * known[:, -self._fitted_rows :].reshape(len(values), 1, -1)
        gram = seen @ seen.mT
        ridge = _RIDGE / len(_PRIOR) * gram.trace(axis1=1, axis2=2)[:, None, None] + 1e-6
        shares = np.linalg.solve(
            gram + ridge * self._identity, seen @ (recent - week)[..., None] + ridge * _PRIOR
        )
        return week + (shares.mT @ offsets)[:, 0], offsets

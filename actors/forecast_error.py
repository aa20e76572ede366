"""How far off an ES expects its forecast to be."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_WEEK_S, _DAY_S = 7 * 24 * 3600, 24 * 3600
_MEMORY_ROUNDS = 48


class ForecastError(NamedTuple):
    """Its variance is taken to grow in step with demand. These are running means over past rounds."""

    squared: float
    tasks: float

    @classmethod
    def guess(cls, history: NDArray[np.floating], step_s: int) -> "ForecastError":
        """Before any forecast: the noise in its history, or failing that, that of a Poisson count."""
        for lag in (_WEEK_S // step_s, _DAY_S // step_s, 1):
            if 0 < lag < len(history):
                changes = history[lag:] - history[:-lag]
                if (known := ~np.isnan(changes)).any():
                    tasks = float(history[lag:][known].clip(min=1).mean())
                    return cls(float((changes[known] ** 2).mean()) / 2, tasks)
        return cls(1.0, 1.0)

    def after(self, forecast: float, real: float) -> "ForecastError":
        news = ((forecast - real) ** 2, max(1.0, forecast))
        return ForecastError(
            *(old + (new - old) / _MEMORY_ROUNDS for old, new in zip(self, news, strict=True))
        )

    def spread(self, forecast: float) -> float:
        """The standard deviation to expect."""
        return math.sqrt(self.squared / self.tasks * max(1.0, forecast))

"""The forecasters that an ES can use. A built-in one is made from the length of a step and the model."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

_DAY_S = 24 * 3600


class Forecaster(Protocol):
    def forecast(
        self, history: NDArray[np.float32], next_time: datetime
    ) -> Sequence[float] | NDArray[np.floating]:
        """Tasks in the round at `next_time`, and in any after it. `history` is oldest first; NaN is a gap."""
        ...


class LastWeek:
    """The same time last week. Failing that, the same time yesterday, or else the latest count."""

    def __init__(self, step_s: int, model: bytes | None = None) -> None:
        self._lags = (max(1, 7 * _DAY_S // step_s), max(1, _DAY_S // step_s))

    def forecast(self, history: NDArray[np.float32], next_time: datetime) -> list[float]:
        seasonal = [history[-lag] for lag in self._lags if lag <= len(history)]
        return [next((float(count) for count in (*seasonal, *history[::-1]) if not np.isnan(count)), 0.0)]


def shared_session(step_s: int, model: bytes | None) -> Forecaster:
    assert model is not None
    return _session(model)


@lru_cache(maxsize=1)
def _session(model: bytes) -> Forecaster:
    """An inference session has no state, so the ESs of a process share one."""
    from ..onnx_models.forecaster import OnnxForecaster

    return OnnxForecaster(model)

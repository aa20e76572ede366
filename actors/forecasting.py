"""The forecasters that an ES can use."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .missing_package import missing_package_explained
from .plugins import load_plugin

_DAY_S = 24 * 3600


class Forecaster(Protocol):
    def forecast(
        self, history: NDArray[np.float32], next_time: datetime
    ) -> Sequence[float] | NDArray[np.floating]:
        """Tasks in the round at `next_time`, and in any after it. `history` is oldest first; NaN is a gap."""
        ...


class LastWeek:
    """The same time last week. Failing that, the same time yesterday, or else the latest count."""

    def __init__(self, step_s: int) -> None:
        self._lags = (max(1, 7 * _DAY_S // step_s), max(1, _DAY_S // step_s))

    def forecast(self, history: NDArray[np.float32], next_time: datetime) -> list[float]:
        seasonal = [history[-lag] for lag in self._lags if lag <= len(history)]
        return [next((float(count) for count in (*seasonal, *history[::-1]) if not np.isnan(count)), 0.0)]


def build_forecaster(name: str, step_s: int, model: bytes | None) -> Forecaster:
    if name == "onnx":
        assert model is not None
        with missing_package_explained():
            return _session(model)
    forecaster: Forecaster = LastWeek(step_s) if name == "last-week" else load_plugin(name, "forecast")
    return forecaster


@lru_cache(maxsize=1)
def _session(model: bytes) -> Forecaster:
    """An inference session has no state, so the ESs of a process share one."""
    from ..onnx_models.forecaster import OnnxForecaster

    return OnnxForecaster(model)

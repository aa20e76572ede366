"""The forecasters that an ES can use. A built-in one is made from the length of a step and the model."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from ..onnx_models.smoothing import smoothed

if TYPE_CHECKING:
    from ..onnx_models.forecaster import OnnxForecaster

_DAY_S = 24 * 3600
Forecast = float | np.number | Sequence[float] | NDArray[np.number]


class Forecaster(Protocol):
    """What an ES asks once in each round, with its own past counts."""

    def forecast(self, history: NDArray[np.float32], next_time: datetime) -> Forecast:
        """Tasks in the round at `next_time`, and in any after it. `history` is oldest first; NaN is a gap."""
        ...


class LastWeek:
    """The same time last week. Failing that, the same time yesterday, or else the latest count."""

    def __init__(self, step_s: int, model: bytes | None = None) -> None:
        self._lags = (max(1, 7 * _DAY_S // step_s), max(1, _DAY_S // step_s))

    def forecast(self, history: NDArray[np.float32], next_time: datetime) -> list[float]:
        seasonal = [history[-lag] for lag in self._lags if lag <= len(history)]
        return [next((float(count) for count in (*seasonal, *history[::-1]) if not np.isnan(count)), 0.0)]


class ModelOrSmoothing:
    """The model, once there is the history that it needs. Until then, exponential smoothing."""

    def __init__(self, step_s: int, model: bytes | None) -> None:
        assert model is not None
        self._model, self._least = _at_step(model, step_s)

    def model_for(self, history_steps: int) -> "OnnxForecaster | None":
        """None if a history of that length is smoothed."""
        return self._model if history_steps >= self._least else None

    def forecast(self, history: NDArray[np.float32], next_time: datetime) -> Forecast:
        model = self.model_for(len(history))
        return model.forecast(history, next_time) if model else [smoothed(history)]


@lru_cache(maxsize=1)
def _at_step(model: bytes, step_s: int) -> tuple["OnnxForecaster | None", int]:
    """The model, unless the step is too long for it, and the history that it needs."""
    from ..onnx_models.other_steps import MAX_STEP_S, history_steps

    session = shared_session(model)
    least = history_steps(session.info, step_s).least
    return (session.at_step(step_s) if step_s <= MAX_STEP_S else None), least


@lru_cache(maxsize=1)
def shared_session(model: bytes) -> "OnnxForecaster":
    """An inference session has no state, so the ESs of a process share one."""
    from ..onnx_models.forecaster import OnnxForecaster

    return OnnxForecaster(model)

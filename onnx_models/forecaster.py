"""Forecasts from a model file, in ONNX Runtime."""

import copy
from collections.abc import Sequence
from datetime import datetime
from itertools import starmap

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..configs.errors import InputError
from .encoding import Encoded, Encoder, week_seconds
from .model_file import model_info
from .other_steps import OtherStepEncoder
from .session import open_session

Question = tuple[ArrayLike, datetime]
"""The arguments of `forecast`."""
_BATCH = 32
"""Larger batches are no quicker for each forecast."""


class OnnxForecaster:
    """Keeps no state between forecasts, so any number of edge servers can share one."""

    def __init__(self, model: bytes, name: str = "the model") -> None:
        self.info = model_info(model, name)
        self.encoder = Encoder(self.info)
        self._session = open_session(model, name)
        self._exact_batches: dict[int, bool] = {}
        shapes = [port.shape[1:] for port in (*self._session.get_inputs(), *self._session.get_outputs())]
        if shapes != [[self.info.window, self.encoder.channels], [self.info.horizon]]:
            raise InputError(f"{name} is damaged: its inputs and outputs do not match its description")

    def at_step(self, step_s: int) -> "OnnxForecaster":
        """The same network and session, for demand with steps of any length up to `MAX_STEP_S`."""
        other = copy.copy(self)
        other._exact_batches = {}
        other.encoder = (
            Encoder(self.info) if step_s == self.info.step_s else OtherStepEncoder(self.info, step_s)
        )
        return other

    def forecast(self, history: ArrayLike, next_time: datetime) -> NDArray[np.float64]:
        """Demand in the encoder's `horizon` steps from `next_time` on, never negative.

        `history` ends with the step before `next_time`. It may have any length and unit, and NaN where a
        value is missing. With no known value the forecast is zero.
        """
        return np.ravel(self._forecast_batch([(history, next_time)]))

    def forecast_each(self, questions: Sequence[Question]) -> list[NDArray[np.float64]]:
        """Several times as quick as calling `forecast` for each, and equal to that in every bit."""
        forecasts: list[NDArray[np.float64]] = []
        for start in range(0, len(questions), _BATCH):
            batch = questions[start : start + _BATCH]
            is_exact = self._is_exact(len(batch))
            forecasts.extend(self._forecast_batch(batch) if is_exact else starmap(self.forecast, batch))
        return forecasts

    def predict(self, encoded: Encoded) -> NDArray[np.float64]:
        """One forecast for each row of a batch."""
        (outputs,) = self._session.run(None, {"inputs": encoded.inputs[:, : self.info.window]})
        return encoded.demand(outputs)

    def _forecast_batch(self, questions: Sequence[Question]) -> NDArray[np.float64]:
        steps = self.encoder.history_steps
        padded = np.full((len(questions), steps), np.nan)
        for row, (history, _) in zip(padded, questions, strict=True):
            recent = np.asarray(history)[-steps:]
            row[steps - len(recent) :] = recent
        past = padded.take(self.encoder.offsets, axis=1)
        return self.predict(
            self.encoder.encode(past, np.array([week_seconds(time) for _, time in questions]))
        )

    def _is_exact(self, size: int) -> bool:
        """Whether each row of a batch of this size is rounded as a single forecast is.

        A matrix product may add up in another order for another shape, depending on the processor. That
        would let an ES's bid depend on which others share its host. So each size is tried once on noise.
        """
        if size > 1 and size not in self._exact_batches:
            noise, time = 2 + np.sin(np.arange(self.encoder.history_steps) ** 2.0), datetime(2001, 1, 1)
            together = self._forecast_batch([(noise, time)] * size)
            self._exact_batches[size] = bool((together == self.forecast(noise, time)).all())
        return self._exact_batches.get(size, True)

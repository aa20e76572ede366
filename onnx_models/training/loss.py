"""The loss of Algorithm 4."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ..encoding import Encoded


@dataclass(frozen=True)
class Batch:
    """Inputs, and the outputs that would be exactly right. A missing target has a unit of zero."""

    inputs: Tensor
    wanted: Tensor
    unit: Tensor

    @classmethod
    def of(cls, encoded: Encoded, targets: NDArray[np.float32]) -> "Batch":
        known = np.isfinite(targets) & (encoded.unit > 0)
        wanted = np.divide(targets - encoded.baseline, encoded.unit, out=np.zeros(targets.shape), where=known)
        tensors = (
            torch.from_numpy(array).float() for array in (encoded.inputs, wanted, encoded.unit * known)
        )
        return cls(*tensors)


def forecast_loss(network: Callable[[Tensor], Tensor], batch: Batch, window: int, depth: int) -> Tensor:
    """The squared error in demand over H steps, with that of `depth` closed-loop steps (lines 10 to 18)."""
    inputs = batch.inputs[:, :window]
    outputs = network(inputs)
    horizon = outputs.shape[1]
    loss = ((outputs - batch.wanted) * batch.unit).square().mean()
    for step in range(depth):
        if step:
            # The forecast becomes the newest residual. The other channels are known in advance.
            newest = torch.cat([outputs[:, :1], batch.inputs[:, window + step - 1, 1:]], dim=1)
            inputs = torch.cat([inputs[:, 1:], newest[:, None]], dim=1)
            outputs = network(inputs)
        loss = loss + ((outputs[:, 0] - batch.wanted[:, step]) * batch.unit[:, step]).square().mean()
    return loss / (horizon + depth) if depth else loss

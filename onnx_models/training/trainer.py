"""The training loop of Algorithm 4, the same for every architecture."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch

from ...configs.errors import RunError
from ...configs.trace import DemandTrace
from ..encoding import Encoder
from ..info import Architecture, Feature, ModelInfo
from .batches import split, training_batch, validation_batches
from .export import export
from .loss import Batch, forecast_loss
from .networks import Network
from .options import TrainingOptions

LEARNING_RATES = {"pro-lnn": 1e-2, "lstm": 1e-2, "transformer": 3e-3}
CHECKS = 10
PATIENCE = 4
CLOSED_LOOP_EVERY = 8
"""Each closed-loop step costs a whole pass through the network, so only some batches take them."""
AVERAGING = 8
"""The averaged weights reach back over about one in this many of the batches so far."""


@dataclass(frozen=True)
class Check:
    """The validation error after some batches, as a share of each series' peak."""

    batches: int
    rmse: float


@dataclass(frozen=True)
class Trained:
    model: bytes
    info: ModelInfo
    best: Check
    batches: int


def train(
    trace: DemandTrace,
    architecture: Architecture,
    options: TrainingOptions,
    seed: int,
    on_check: Callable[[Check], None] = lambda check: None,
) -> Trained:
    """Fit on the first 70% of the steps, and keep the weights that do best on the next 10%."""
    training, validation = split(trace, options, seed)
    chosen: dict[Feature, bool] = {"calendar": options.calendar, "lags": options.lags}
    info = ModelInfo(
        architecture=architecture,
        parameters=0,
        step_s=trace.step_s,
        window=options.window,
        horizon=options.horizon,
        features=tuple(feature for feature, wanted in chosen.items() if wanted),
    )
    encoder, rng = Encoder(info), np.random.default_rng(seed)
    # The matrices are too small to gain from threads, and one thread repeats exactly.
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    network = Network(architecture, encoder.channels, info.horizon)
    optimiser = _optimiser(network, options.weight_decay)
    # What is checked and kept is a running average of the weights, which is steadier than the latest ones.
    average = copy.deepcopy(network)
    held_out = validation_batches(validation, encoder, info.horizon)

    best, best_network, stale = Check(0, math.inf), network, 0
    for done in range(1, options.batches + 1):
        for group in optimiser.param_groups:
            group["lr"] = LEARNING_RATES[architecture] * _schedule(done / (options.batches + 1))
        batch = training_batch(training, encoder, options, rng)
        depth = 0 if done % CLOSED_LOOP_EVERY else min(options.consistency_depth, info.horizon)
        optimiser.zero_grad()
        torch.autograd.backward(forecast_loss(network, batch, info.window, depth))
        # A few errors are huge. Cutting gradients to one small length keeps them from swamping Adam.
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1e-3)
        optimiser.step()
        _follow(average, network, rate=min(1, AVERAGING / done))
        if done % max(options.batches // CHECKS, 1) and done < options.batches:
            continue
        check = Check(done, _rmse(average, held_out, info.window))
        on_check(check)
        stale += 1
        if check.rmse < best.rmse:
            best, best_network, stale = check, copy.deepcopy(average), 0
        if stale == PATIENCE:
            break
    if not best.batches:
        raise RunError("training diverged: the validation error was never finite")
    info = info.model_copy(update={"parameters": network.count_parameters()})
    return Trained(export(best_network, info), info, best, done)


def _optimiser(network: Network, weight_decay: float) -> torch.optim.Optimizer:
    """Only matrices decay: pulling the biases to zero would erase Pro-LNN's long time constants."""
    groups = [
        {"params": [p for p in network.parameters() if p.ndim > 1], "weight_decay": weight_decay},
        {"params": [p for p in network.parameters() if p.ndim == 1], "weight_decay": 0.0},
    ]
    return torch.optim.AdamW(groups, eps=1e-12, fused=True)


def _schedule(progress: float) -> float:
    """A short warm-up, then a straight line to zero."""
    return min(progress / 0.03, 1 - progress)


@torch.no_grad()
def _follow(average: Network, network: Network, rate: float) -> None:
    for averaged, latest in zip(average.parameters(), network.parameters(), strict=True):
        averaged.lerp_(latest, rate)


@torch.no_grad()
def _rmse(network: Network, batches: list[Batch], window: int) -> float:
    total = sum(float(forecast_loss(network, batch, window, 0)) * batch.unit.numel() for batch in batches)
    return math.sqrt(total / max(sum(int(batch.unit.count_nonzero()) for batch in batches), 1))

"""What training sees of a trace: the first 70% to fit, and the next 10% to validate."""

import math
from dataclasses import replace

import numpy as np

from ...configs.errors import InputError
from ...configs.steps import describe_step
from ...configs.trace import DAY_S, DemandTrace
from ..corruption import corrupt
from ..encoding import Encoder
from ..windows import Windows, held_out_from, series_peaks
from .loss import Batch
from .options import TrainingOptions

BATCH_SIZE = 128
SHORTENED_SHARE = 0.1
_MAX_TRAINING_WINDOWS = 2_000_000


def split(trace: DemandTrace, options: TrainingOptions, seed: int) -> tuple[Windows, Windows]:
    """Training and validation windows. Neither can reach the last 20%."""
    if DAY_S % trace.step_s:
        raise InputError(
            f"the demand has steps of {describe_step(trace.step_s)}. A model needs a step that divides a day"
        )
    steps = len(trace.values)
    needed = max(math.ceil((options.window + options.horizon + 1) / 0.7), 10 * (options.horizon + 1))
    why = f" for a window of {options.window} and a horizon of {options.horizon}"
    trace.require_length(needed, "training", why)
    peaks, fit_end, end = series_peaks(trace), steps * 7 // 10, held_out_from(steps)
    seen = replace(trace, values=trace.values[:end])
    training = Windows.cut(
        seen, peaks, range(options.window, fit_end), options.horizon, _MAX_TRAINING_WINDOWS, seed
    )
    # A longer training makes finer gains, and can afford the larger sample that it takes to see them.
    sample = min(max(2048, 5 * options.batches), 32_768)
    validation = Windows.cut(seen, peaks, range(fit_end, end), options.horizon, sample)
    for windows, first, last in ((training, options.window, fit_end), (validation, fit_end, end)):
        if not len(windows):
            raise InputError(
                f"the demand has nothing to learn from between {trace.time_at(first)} and "
                f"{trace.time_at(last)}: every series is missing there, or is zero throughout"
            )
    return training, validation


def training_batch(
    windows: Windows, encoder: Encoder, options: TrainingOptions, rng: np.random.Generator
) -> Batch:
    """Random windows. The first are corrupted, and the last are cut short like a new site's history."""
    chosen = windows[rng.integers(len(windows), size=BATCH_SIZE)]
    past = chosen.values(encoder.offsets)
    corrupted = round(options.corrupted_share * BATCH_SIZE)
    past[:corrupted] = corrupt(past[:corrupted], rng)
    for row in past[-round(SHORTENED_SHARE * BATCH_SIZE) :]:
        row[: rng.integers(len(row))] = np.nan
    return Batch.of(encoder.encode(past, chosen.week_s), chosen.values(np.arange(options.horizon)))


def validation_batches(windows: Windows, encoder: Encoder, horizon: int) -> list[Batch]:
    return [
        Batch.of(encoder.encode(part.values(encoder.offsets), part.week_s), part.values(np.arange(horizon)))
        for part in windows.batches(2 * BATCH_SIZE)
    ]

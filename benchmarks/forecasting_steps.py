"""The shipped model at other steps than an hour, beside forecasts that need no model. Needs no torch.

python benchmarks/forecasting_steps.py [STEP]... [--seeds N] [--days N]
"""

from collections import defaultdict
from dataclasses import replace
from typing import Annotated

import numpy as np
import typer
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.trace import DAY_S
from fusion_edge.onnx_models.evaluation import NAIVE_LAG_DAYS, Errors
from fusion_edge.onnx_models.forecaster import OnnxForecaster
from fusion_edge.onnx_models.model_file import shipped_model
from fusion_edge.onnx_models.smoothing import smoothed
from fusion_edge.onnx_models.synthetic import generate_demand
from fusion_edge.onnx_models.windows import Windows, held_out_from, series_peaks
from fusion_edge.runtime.watch.console import print_table

FIRST_SEED = 101
"""The model was trained on seed 0, and its use at other steps was worked out on that seed too."""
SERIES = 20
WINDOWS = 1500
MEAN_COUNT = 8
NAIVE = ("latest", *NAIVE_LAG_DAYS)


def traces(step_s, days, seed):
    steps = days * DAY_S // step_s
    city = generate_demand(SERIES, steps, seed, varied=False, step_s=step_s)
    counts = np.random.default_rng(seed).poisson(MEAN_COUNT * city.values / city.values.mean())
    return {
        "city": city,
        "counts": replace(city, values=counts.astype(np.float32)),
        "varied": generate_demand(SERIES, steps, seed, step_s=step_s),
    }


def rmse(forecaster, trace):
    """As `fusion evaluate` scores, for the next step alone and for the whole horizon."""
    encoder, steps = forecaster.encoder, len(trace.values)
    ahead = np.arange(encoder.horizon)
    windows = Windows.cut(trace, series_peaks(trace), range(held_out_from(steps), steps), len(ahead), WINDOWS)
    errors = {"next": defaultdict(Errors), "all": defaultdict(Errors)}
    for part in windows.batches(256):
        actual = part.values(ahead)
        lags = {"latest": 1} | {name: round(n * DAY_S / trace.step_s) for name, n in NAIVE_LAG_DAYS.items()}
        levels = np.array([smoothed(past) for past in part.values(np.arange(-48, 0))])
        forecasts = {
            "model": forecaster.predict(encoder.encode(part.values(encoder.offsets), part.week_s)),
            **{name: part.values(ahead % lag - lag) for name, lag in lags.items()},
            "smoothing": np.broadcast_to(levels[:, None], actual.shape),
        }
        known = np.isfinite([actual, *forecasts.values()]).all(axis=0)
        for reach, scored in (("next", known & (ahead == 0)), ("all", known)):
            for name, forecast in forecasts.items():
                errors[reach][name].add(forecast[scored], actual[scored])
    return {reach: {name: error.rmse for name, error in each.items()} for reach, each in errors.items()}


def main(
    steps: Annotated[list[str] | None, typer.Argument(metavar="[STEP]...")] = None,
    seeds: int = 5,
    days: int = 42,
):
    """Print each forecast's mean RMSE, and the model's over the best naive one's on its worst seed."""
    shipped, rows = OnnxForecaster(shipped_model()), defaultdict(list)
    for step in steps or ["1min", "5min", "15min"]:
        step_s, runs = ReadOptions(step=step).step_s, defaultdict(list)
        for seed in range(FIRST_SEED, FIRST_SEED + seeds):
            for kind, trace in traces(step_s, days, seed).items():
                for reach, scores in rmse(shipped.at_step(step_s), trace).items():
                    runs[reach, kind].append(scores)
        for (reach, kind), scores in runs.items():
            means = (f"{np.mean([run[name] for run in scores]):.4f}" for name in scores[0])
            worst = max(run["model"] / min(run[name] for name in NAIVE) for run in scores)
            rows[reach].append((step, kind, *means, f"{worst:.2f}"))
    header = "Step", "Demand", "Model", "Latest", "Day", "Week", "Smoothing", "Worst"
    print_table(header, rows["next"], "The next step")
    print_table(header, rows["all"], "The whole horizon")


if __name__ == "__main__":
    typer.run(main)

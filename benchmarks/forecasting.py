"""Tables II to IV of the paper, measured afresh: every architecture with the same inputs and batches.

python benchmarks/forecasting.py [FILE[:SERIES,SERIES]]... [--synthetic] [--univariate] [--seeds N]
"""

import statistics
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated, get_args

import typer
from fusion_edge.configs.readers import read_demand
from fusion_edge.onnx_models.evaluation import evaluate
from fusion_edge.onnx_models.forecaster import OnnxForecaster
from fusion_edge.onnx_models.info import Architecture
from fusion_edge.onnx_models.model_file import shipped_model
from fusion_edge.onnx_models.synthetic import generate_demand
from fusion_edge.onnx_models.training.options import TrainingOptions
from fusion_edge.onnx_models.training.trainer import train
from fusion_edge.runtime.watch.console import print_table, say


def load(source):
    path, _, names = source.partition(":")
    trace = read_demand(Path(path))
    if not names:
        return trace
    columns = [trace.names.index(name) for name in names.split(",")]
    return replace(trace, names=tuple(names.split(",")), values=trace.values[:, columns])


def measure(model, trace, cpu_s=0.0):
    forecaster = OnnxForecaster(model)
    errors = evaluate(forecaster, trace).errors
    clean, corrupt = errors["clean"], errors["corrupt"]
    figures = {
        "parameters": forecaster.info.parameters,
        "kb": len(model) / 1000,
        "cpu_s": cpu_s,
        "rmse": clean.rmse,
        "mae": clean.mae,
        "smape": clean.smape,
        "mse": clean.rmse**2,
        "mse_corrupt": corrupt.rmse**2,
    }
    return figures, errors


def train_and_measure(trace, architecture, options, seed):
    started = time.process_time()
    model = train(trace, architecture, options, seed).model
    figures, _ = measure(model, trace, time.process_time() - started)
    say(f"{architecture}, seed {seed}: RMSE {figures['rmse']:.4f}, {figures['cpu_s']:.0f} CPU s")
    return figures


def compare(name, trace, options, seeds):
    runs = {
        architecture: [train_and_measure(trace, architecture, options, seed) for seed in range(seeds)]
        for architecture in get_args(Architecture)
    }
    shipped, errors = measure(shipped_model(), trace)
    runs["shipped"] = [shipped]
    accuracy, robustness = [], []
    for model, figures in runs.items():
        mean = {key: statistics.fmean(run[key] for run in figures) for key in shipped}
        spread = f" ±{statistics.stdev(run['rmse'] for run in figures):.4f}" if len(figures) > 1 else ""
        size = f"{mean['parameters']:,.0f}", f"{mean['kb']:.0f}", f"{mean['cpu_s']:.0f}"
        accuracy.append(
            (model, *size, f"{mean['rmse']:.4f}{spread}", f"{mean['mae']:.4f}", f"{mean['smape']:.3f}")
        )
        clean, corrupt = mean["mse"], mean["mse_corrupt"]
        robustness.append(
            (
                model,
                *(f"{mse:.5f}" for mse in (clean, corrupt, corrupt - clean)),
                f"{corrupt / clean - 1:+.0%}",
            )
        )
    for model in ("baseline", "yesterday", "last_week"):
        if simple := errors.get(model):
            accuracy.append(
                (model, "", "", "", f"{simple.rmse:.4f}", f"{simple.mae:.4f}", f"{simple.smape:.3f}")
            )
    print(f"{name}: mean of {seeds} seeds, ± one standard deviation")
    print_table(("Model", "Params", "kB", "CPU s", "RMSE", "MAE", "sMAPE"), accuracy, "Accuracy (Table III)")
    print_table(("Model", "MSE", "Corrupt", "ΔMSE", "Increase"), robustness, "Robustness (Tables II and IV)")


def main(
    sources: Annotated[list[str] | None, typer.Argument(metavar="[FILE[:SERIES,SERIES]]...")] = None,
    synthetic: Annotated[bool, typer.Option(help="Also use 60 generated series of 13 weeks.")] = False,
    univariate: Annotated[bool, typer.Option(help="No calendar or lag inputs, as in the paper.")] = False,
    seeds: int = 3,
    batches: int = TrainingOptions().batches,
):
    """Train and measure Pro-LNN, LSTM and Transformer on hourly demand. With no file, on generated demand."""
    options = TrainingOptions(calendar=not univariate, lags=not univariate, batches=batches)
    traces = {source: load(source) for source in sources or []}
    if synthetic or not traces:
        # The shipped model was trained on seed 0, so these series are new to it.
        traces["synthetic"] = generate_demand(60, 13 * 168, seed=1)
    for name, trace in traces.items():
        compare(name, trace, options, seeds)


if __name__ == "__main__":
    typer.run(main)

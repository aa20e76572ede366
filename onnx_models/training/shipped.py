"""Rebuild the shipped model: `python -m fusion_edge.onnx_models.training.shipped OUT.onnx`."""

from pathlib import Path

import typer

from ..synthetic import generate_demand
from .options import TrainingOptions
from .trainer import train


def rebuild(out: Path, series: int = 4000, batches: int = 4000) -> None:
    """Train the univariate Pro-LNN on ten weeks of generated demand."""
    trace = generate_demand(series, 10 * 168, seed=0)
    options = TrainingOptions(calendar=False, lags=False, batches=batches)
    out.write_bytes(train(trace, "pro-lnn", options, seed=0, on_check=print).model)


if __name__ == "__main__":
    typer.run(rebuild)

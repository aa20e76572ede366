"""`fusion train`: fit a forecaster to a demand file."""

import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Literal

import typer

from ...configs.errors import InputError
from ...configs.extras import how_to_install
from ...edge.files import write_whole
from ..watch.console import print_table, say
from .options import DemandFile, Settings


def train(
    demand: DemandFile,
    out: Annotated[Path, typer.Option(metavar="MODEL.onnx", help="Where to write the model.")],
    arch: Annotated[
        Literal["pro-lnn", "lstm", "transformer"], typer.Option(help="The kind of network.")
    ] = "pro-lnn",
    seed: Annotated[
        int, typer.Option(min=0, max=2**32 - 1, metavar="S", help="Seed of every random draw.")
    ] = 0,
    settings: Settings = None,
) -> None:
    """Train a forecaster on the first 80% of a demand file."""
    from ...configs.read_options import ReadOptions
    from ...configs.settings import Section, apply_overrides, validate
    from ...configs.steps import describe_step, join
    from ...onnx_models.training.options import TrainingOptions
    from ..world.round_length import length_without_model_s

    class TrainSettings(Section):
        """What `--set` may change here."""

        data: ReadOptions = ReadOptions()
        training: TrainingOptions = TrainingOptions()

    chosen = validate(TrainSettings, apply_overrides({}, settings or []), "--set")
    _require_writable(out)
    if missing := [package for package in ("torch", "onnx") if find_spec(package) is None]:
        raise InputError(f"training needs {' and '.join(missing)}. {how_to_install('train')}")
    from ...configs.readers import read_demand
    from ...configs.unused_options import unused_options

    used: set[str] = set()
    read = read_demand(demand, chosen.data, used)
    trace = join(read, length_without_model_s(chosen.data, read), str(demand)).trace
    for note in (*read.notes, *unused_options(chosen.data, used), *trace.notes):
        say(note)
    say(f"Read {len(trace.names)} series of {len(trace.values)} steps of {describe_step(trace.step_s)}.")

    from ...onnx_models.training import trainer

    most = chosen.training.batches
    trained = trainer.train(
        trace,
        arch,
        chosen.training,
        seed,
        lambda check: say(f"batch {check.batches} of {most}: validation RMSE {check.rmse:.4f}"),
    )
    if trained.batches < most:
        say("Stopped early: the validation error no longer falls.")
    write_whole(out, trained.model)
    rows = [
        ("Model", f"{out} ({len(trained.model) / 1000:.0f} kB)"),
        ("Network", f"{arch}, {trained.info.parameters:,} parameters"),
        ("Rounds", f"{describe_step(trace.step_s)}, in every run with this model"),
        ("Validation RMSE", f"{trained.best.rmse:.4f}, at batch {trained.best.batches}"),
    ]
    print_table(("", ""), rows)
    say("Measure it with `fusion evaluate`, or use it with `fusion run`: both take --demand and --model.")


def _require_writable(out: Path) -> None:
    """Fail before the training and not after it. The suffix keeps a slip from overwriting the demand."""
    if out.suffix.lower() != ".onnx":
        raise InputError(f"--out {out}: the name must end in .onnx")
    try:
        if out.is_dir():
            raise InputError(f"--out {out}: this is a folder")
        tempfile.TemporaryFile(dir=out.parent).close()
    except OSError as error:
        raise InputError(f"--out {out}: cannot write in {out.parent} ({error.strerror})") from error

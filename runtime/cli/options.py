"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioName = Annotated[
    str,
    typer.Argument(help="A TOML file, or one of quickstart, fig2a, fig2b, s1 to s6 and table5."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting. May be repeated."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int | None, typer.Option(help="Seed of every random draw.")]
Sites = Annotated[Path | None, typer.Option(metavar="FILE", help="Positions of the edge servers.")]
Demand = Annotated[Path | None, typer.Option(metavar="FILE", help="Demand over time, for each site.")]
Model = Annotated[Path | None, typer.Option(metavar="FILE", help="An ONNX model from `fusion train`.")]

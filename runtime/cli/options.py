"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ...configs.errors import InputError
from ...configs.methods import METHODS

SCENARIO_HELP = "A TOML file, or one of quickstart, city, fig2a, fig2b, s1 to s6 and table5."
BROKER_URL = "mqtt[s]://USER@HOST:PORT or ws[s]://USER@HOST:PORT/PATH. TLS takes ?ca=FILE&cert=FILE&key=FILE."
ScenarioName = Annotated[str, typer.Argument(help=SCENARIO_HELP)]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting. May be repeated."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int | None, typer.Option(help="Seed of every random draw.")]
Sites = Annotated[Path | None, typer.Option(metavar="FILE", help="Positions of the edge servers.")]
Demand = Annotated[Path | None, typer.Option(metavar="FILE", help="Demand over time, for each site.")]
Roads = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A road map: GeoJSON, OpenStreetMap, GraphML or SUMO.")
]
Trace = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Users' movements: a table, SUMO floating-car XML or GPX.")
]
Model = Annotated[Path | None, typer.Option(metavar="FILE", help="An ONNX model from `fusion train`.")]
TaskModel = Annotated[
    Path | None, typer.Option(metavar="FILE", help="An ONNX model that providers run on each real task.")
]
Method = Annotated[
    str | None,
    typer.Option(metavar="M", help=f"One of {', '.join(METHODS)}."),
]
RoundCount = Annotated[int | None, typer.Option("--rounds", metavar="N", help="Trading rounds to play.")]
RayAddress = Annotated[
    str | None, typer.Option(metavar="A", help="Join this Ray cluster: HOST:PORT or auto.")
]
DemandFile = Annotated[Path, typer.Option(metavar="FILE", help="Demand over time, for each site.")]
Figures = Annotated[
    list[str] | None,
    typer.Option(
        "--figure",
        metavar="MEASURE",
        help="Also draw this measure and its paired differences. May be repeated.",
    ),
]
Web = Annotated[bool, typer.Option("--web", help="Serve a live page, and /metrics for Prometheus.")]
Listen = Annotated[
    str | None,
    typer.Option(
        metavar="[HOST:]PORT",
        help="Where --web serves. Beyond loopback it needs FUSION_WEB_TOKEN.",
        show_default="a free port on loopback",
    ),
]


def require_web_to_listen(web: bool, listen: str | None) -> None:
    if listen and not web:
        raise InputError("--listen needs --web.")


def scenario_flags(
    method: str | None,
    rounds: int | None,
    seed: int | None,
    sites: Path | None,
    demand: Path | None,
    roads: Path | None,
    trace: Path | None,
    model: Path | None,
) -> dict[str, object]:
    """Each flag under the key of the scenario that it sets."""
    files = {
        "data.sites": sites,
        "data.demand": demand,
        "data.roads": roads,
        "data.trace": trace,
        "data.model": model,
    }
    return {"method": method, "rounds": rounds, "seed": seed, **files}

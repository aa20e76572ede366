"""`fusion run`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ...configs.errors import InputError
from . import options
from .output import print_json
from .progress import progress_line
from .run_table import print_summary
from .scenario import scenario_from


def run(
    scenario: Annotated[
        str | None, typer.Argument(help=options.SCENARIO_HELP, show_default="quickstart")
    ] = None,
    method: options.Method = None,
    rounds: options.RoundCount = None,
    seed: options.Seed = None,
    sites: options.Sites = None,
    demand: options.Demand = None,
    model: options.Model = None,
    engine: Annotated[
        Literal["ray", "local"] | None,
        typer.Option(help="Ray actors over MQTT, or the same actors in memory.", show_default="ray"),
    ] = None,
    placement: Annotated[
        Literal["auto", "dedicated", "packed"],
        typer.Option(help="A host for each actor, or many actors in one. auto is dedicated up to 32 actors."),
    ] = "auto",
    ray_address: options.RayAddress = None,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="Your own broker: mqtt[s]://USER@HOST:PORT.")
    ] = None,
    fleet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Devices that host some of the actors.")
    ] = None,
    settings: options.Settings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder.", show_default="runs/TIME")
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Go on with a run after its last finished round.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Play trading rounds, check them, and record every message."""
    flags = options.scenario_flags(method, rounds, seed, sites, demand, model)
    if resume and any(given is not None for given in (scenario, settings, out, *flags.values())):
        raise InputError(
            "--resume takes the scenario and the folder from the run, so neither can be changed."
        )
    chosen = None if resume else scenario_from(scenario or "quickstart", settings, flags)

    from ..runner import CheckFailed, resume_run, start_run
    from ..venue import EngineName, Venue

    def venue(default: EngineName) -> Venue:
        return Venue(engine or default, placement, broker, ray_address, fleet)

    def show(summary: dict[str, Any]) -> None:
        (print_json if as_json else print_summary)(summary)

    try:
        with progress_line() as progress:
            if chosen is not None:
                summary = start_run(chosen, venue("ray"), out, progress)
            elif resume is not None:
                summary = resume_run(resume, venue, progress)
    except CheckFailed as failure:
        show(failure.summary)
        raise
    show(summary)

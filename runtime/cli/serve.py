"""`fusion serve`."""

import signal
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

import typer

from ...configs.errors import InputError
from ..watch.console import print_json, say
from . import options
from .progress import progress_line
from .run_table import print_summary
from .scenario import changes_from, scenario_from


def serve(
    scenario: Annotated[
        str | None,
        typer.Argument(help=options.SCENARIO_HELP, show_default="that of the folder, or quickstart"),
    ] = None,
    task_model: options.TaskModel = None,
    round_s: Annotated[
        float | None,
        typer.Option("--round-s", metavar="S", help="Seconds that a round takes.", show_default="an hour"),
    ] = None,
    method: options.Method = None,
    seed: options.Seed = None,
    sites: options.Sites = None,
    roads: options.Roads = None,
    model: options.Model = None,
    fleet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The broker, the devices and the clients' logins.")
    ] = None,
    own_broker: Annotated[
        Literal["auto", "mosquitto", "amqtt"] | None,
        typer.Option(help="The broker that it starts without a fleet.", show_default="auto"),
    ] = None,
    settings: options.Settings = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Its folder. If that has a service, it goes on.")
    ] = Path("service"),
    rounds: Annotated[
        int | None,
        typer.Option("--rounds", metavar="N", min=1, help="Stop after so many.", show_default="never"),
    ] = None,
    web: options.Web = False,
    listen: options.Listen = None,
    as_json: options.AsJson = False,
) -> None:
    """Give slots to real clients and run their tasks, round after round, until stopped."""
    options.require_web_to_listen(web, listen)
    if fleet and own_broker:
        raise InputError(f"{fleet} names the broker. Leave out --own-broker.")
    from ...configs.load import change_scenario
    from ..service import service
    from ..service.folder import stored_scenario
    from ..service.settings import for_service
    from ..watch.sidecar import sidecar

    flags = options.scenario_flags(method, None, seed, sites, None, roads, None, model)
    flags |= {"data.task_model": task_model, "serve.round_s": round_s}
    if (stored := stored_scenario(out)) and not scenario:
        chosen = change_scenario(stored, changes_from(settings, flags))
    else:
        chosen = scenario_from(scenario or "quickstart", settings, flags | {"serve.active": True})
    # Being told to end is how a service's work ends, so it is no failure.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        if web:
            say(f"Live page: {stack.enter_context(sidecar(out, listen))}")
        progress = stack.enter_context(progress_line())
        summary = service.serve(for_service(chosen), out, fleet, own_broker or "auto", rounds, progress)
    if as_json:
        print_json(summary or {})
    elif summary:
        print_summary(summary)

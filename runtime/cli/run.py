"""`fusion run`."""

import gc
import secrets
import signal
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ...configs.errors import InputError
from ...configs.phrases import for_shell
from ..watch.console import print_json, say
from . import options
from .progress import progress_line
from .run_table import print_summary
from .scenario import changes_from, scenario_from

_LAST_LOOK_S = 2.0
_SET_ON_RESUME = {
    "network.broker_wait_s",
    "network.lost_after_s",
    "network.max_packet_bytes",
    "plugins.time_limit_s",
}
"""They change no result, and may be why the run broke off."""


def run(
    scenario: Annotated[
        str | None, typer.Argument(help=options.SCENARIO_HELP, show_default="quickstart")
    ] = None,
    method: options.Method = None,
    rounds: options.RoundCount = None,
    seed: options.Seed = None,
    sites: options.Sites = None,
    demand: options.Demand = None,
    roads: options.Roads = None,
    trace: options.Trace = None,
    model: options.Model = None,
    execute: Annotated[
        bool,
        typer.Option("--execute", help="Really send and run the tasks, and time them against the model."),
    ] = False,
    task_model: options.TaskModel = None,
    engine: Annotated[
        Literal["ray", "local"] | None,
        typer.Option(help="Ray actors over MQTT, or the same actors in memory.", show_default="ray"),
    ] = None,
    placement: Annotated[
        Literal["auto", "dedicated", "packed"],
        typer.Option(help="A host for each actor, or many in one. auto is dedicated up to 32 if they fit."),
    ] = "auto",
    regions: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Cut the area into regions, each with its own auctioneer, record and check.",
            show_default="1, and past 5,000 ESs one for each 1,000",
        ),
    ] = None,
    ray_address: options.RayAddress = None,
    broker: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help=f"Your own broker, or for regions several: {options.BROKER_URL}"),
    ] = None,
    own_broker: Annotated[
        Literal["auto", "mosquitto", "amqtt"] | None,
        typer.Option(help="The broker that the run starts if it is given none.", show_default="auto"),
    ] = None,
    fleet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Devices that host some of the actors.")
    ] = None,
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Go on without devices that are down. They may rejoin.")
    ] = False,
    settings: options.Settings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder.", show_default="runs/TIME")
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Go on with a run after its last finished round.")
    ] = None,
    web: options.Web = False,
    listen: options.Listen = None,
    as_json: options.AsJson = False,
) -> None:
    """Play trading rounds, check them, and record every message."""
    flags = options.scenario_flags(method, rounds, seed, sites, demand, roads, trace, model) | {
        "data.task_model": task_model
    }
    changes = changes_from(settings, flags) if resume else {}
    if resume and (scenario is not None or out is not None or changes.keys() - _SET_ON_RESUME):
        raise InputError(
            "--resume takes the scenario and the folder from the run, so neither can be changed. "
            f"Only {', '.join(sorted(_SET_ON_RESUME))} can be set anew."
        )
    options.require_web_to_listen(web, listen)
    chosen = None if resume else scenario_from(scenario or "quickstart", settings, flags)
    for key in () if execute else changes_from(settings, flags):
        if key.startswith(("work.", "data.task_model")):
            say(f"note: {key} has no effect: without --execute no task runs.")

    from ..engines.options import EngineName, EngineOptions
    from ..runner import CheckFailed, resume_run, start_run
    from ..store.folder import choose_folder

    # Quicker still than the usual threshold, but garbage lies too long for a service or a device.
    gc.set_threshold(200_000)

    def engine_options(default: EngineName) -> EngineOptions:
        return EngineOptions(
            engine or default,
            placement,
            broker,
            ray_address,
            fleet,
            allow_missing,
            own_broker,
            execute,
            regions,
        )

    def show(summary: dict[str, Any]) -> None:
        (print_json if as_json else print_summary)(summary)

    folder = resume or choose_folder(out, secrets.token_hex(2))
    with _live_page(folder, listen, stay=not as_json) if web else nullcontext():
        try:
            with progress_line() as progress:
                if chosen is not None:
                    summary = start_run(chosen, engine_options("ray"), folder, progress)
                else:
                    summary = resume_run(folder, engine_options, progress, changes)
        except CheckFailed as failure:
            show(failure.summary)
            raise
        except (KeyboardInterrupt, SystemExit):
            _say_what_is_kept(folder)
            raise
        show(summary)


def _say_what_is_kept(folder: Path) -> None:
    from ..store.store import Store

    with suppress(InputError, sqlite3.Error), closing(Store.open(folder)) as store:
        if rounds := store.finished_rounds():
            say(f"The run is kept up to round {rounds}. Go on with: fusion run --resume {for_shell(folder)}")


@contextmanager
def _live_page(folder: Path, listen: str | None, stay: bool) -> Iterator[None]:
    """After the run, a person at a terminal keeps the page. For a script it only gets its last update."""
    from ..watch.sidecar import sidecar

    with sidecar(folder, listen) as url:
        say(f"Live page: {url}")
        yield
        sys.stdout.flush()
        with suppress(KeyboardInterrupt):
            if stay and sys.stdin.isatty() and sys.stdout.isatty():
                say(f"Still serving {url} (Ctrl-C ends it)")
                signal.pause()
            else:
                time.sleep(_LAST_LOOK_S)

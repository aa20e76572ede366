"""`fusion compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...configs.errors import InputError, RunError
from ..watch.console import print_json, say
from . import options
from .scenario import changes_from

if TYPE_CHECKING:
    from ..experiments.compare.study import Study

_TRIALS = 20


def compare(
    scenario: Annotated[
        str | None, typer.Argument(help=options.SCENARIO_HELP, show_default="quickstart")
    ] = None,
    methods: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The first is the reference. fusion+perfect or fusion+module:Class replaces one part.",
            show_default="all six",
        ),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="Seeds for each point.", show_default=str(_TRIALS))
    ] = None,
    sweep: Annotated[
        list[str] | None, typer.Option(metavar="KEY=V1,V2", help="Repeat for each value of one setting.")
    ] = None,
    paper: Annotated[
        bool, typer.Option("--paper", help="Play the paper's evaluation and the further studies.")
    ] = False,
    quick: Annotated[
        bool, typer.Option("--quick", help="With --paper: few trials, for a first look.")
    ] = False,
    only: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="With --paper: these studies alone, such as fig2a,table5."),
    ] = None,
    rounds: options.RoundCount = None,
    seed: options.Seed = None,
    sites: options.Sites = None,
    demand: options.Demand = None,
    roads: options.Roads = None,
    trace: options.Trace = None,
    model: options.Model = None,
    settings: options.Settings = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Runs at once. 1 needs no Ray.", show_default="one for each CPU"),
    ] = None,
    ray_address: options.RayAddress = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder. Runs that it holds are not played again.",
            show_default="runs/TIME",
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Play several methods on the same seeds, and write tables and figures with 95% intervals."""
    if paper and (scenario or sweep):
        raise InputError("--paper has scenarios and sweeps of its own. Choose among them with --only.")
    if not paper and (quick or only is not None):
        raise InputError("--quick and --only go with --paper. For a first look at a scenario, use --trials.")
    if sweep and len(sweep) > 1:
        raise InputError("--sweep can be given once. Fix the other setting with --set.")
    if workers is not None and workers < 1:
        raise InputError(f"--workers should be 1 or more, not {workers}.")
    changes = changes_from(
        settings, options.scenario_flags(None, rounds, seed, sites, demand, roads, trace, model)
    )
    if "method" in changes:
        raise InputError("--set method has no effect on a comparison. Use --methods.")

    from ...configs.methods import COMPARED_BY_DEFAULT
    from ..experiments.compare.methods import split_methods
    from ..experiments.compare.paper import paper_studies
    from ..experiments.compare.study import plan_study
    from ..experiments.compare.sweep import parse_sweep

    chosen = None if methods is None else split_methods(methods)
    if paper:
        studies = paper_studies(only, changes, chosen, trials, quick)
    else:
        swept, count = parse_sweep(sweep[0]) if sweep else None, _TRIALS if trials is None else trials
        studies = [plan_study(scenario, changes, swept, chosen or COMPARED_BY_DEFAULT, count)]
    _report(_complete(studies, out, workers, ray_address), as_json)


def _complete(
    studies: "list[Study]", out: Path | None, workers: int | None, ray_address: str | None
) -> dict[str, Any]:
    from ..experiments.compare.comparison import Comparison, Watcher, comparison_folder
    from .compare_view import progress_bar

    folder = comparison_folder(out)
    try:
        with progress_bar() as advance:
            watcher = Watcher(lambda text: say(f"note: {text}"), advance)
            return Comparison(studies, watcher).complete(folder, workers, ray_address)
    except (KeyboardInterrupt, SystemExit, RunError):
        if folder.exists():
            say(f"Finished runs are kept. To go on, repeat the command with --out {folder}")
        raise


def _report(summary: dict[str, Any], as_json: bool) -> None:
    from .compare_view import print_comparison

    (print_json if as_json else print_comparison)(summary)
    if violations := summary["violations"]:
        more = f", and {len(violations) - 1:,} more in summary.json" if len(violations) > 1 else ""
        raise RunError(f"runs failed their check, and the means include them. In {violations[0]}{more}.")

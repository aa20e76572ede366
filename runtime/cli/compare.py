"""`fusion compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...configs.errors import InputError, RunError
from ...configs.phrases import for_shell
from ..watch.console import print_json, say
from . import options
from .progress import progress_bar
from .scenario import changes_from

if TYPE_CHECKING:
    from ..experiments.compare.comparison import Options
    from ..experiments.compare.study import Study


def compare(
    scenario: Annotated[
        str | None, typer.Argument(help=options.SCENARIO_HELP, show_default="quickstart")
    ] = None,
    methods: Annotated[
        str | None,
        typer.Option(
            metavar="A,LABEL=B",
            help="The first is the reference. fusion+perfect or fusion+module:Class replaces one part.",
            show_default="all six",
        ),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="Seeds for each point.", show_default="20")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V1,V2", help="Play each value of a setting. Repeat it for a grid."),
    ] = None,
    figures: options.Figures = None,
    again: Annotated[
        str | None, typer.Option(metavar="A,B", help="Forget the saved runs of these methods, or of all.")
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
    """Play several methods on the same seeds, and write tables, figures and a page with 95% intervals."""
    if paper and (scenario or sweep):
        raise InputError("--paper has scenarios and sweeps of its own. Choose among them with --only.")
    if not paper and (quick or only is not None):
        raise InputError("--quick and --only go with --paper. For a first look at a scenario, use --trials.")
    changes = changes_from(
        settings, options.scenario_flags(None, rounds, seed, sites, demand, roads, trace, model)
    )
    if "method" in changes:
        raise InputError("--set method has no effect on a comparison. Use --methods.")

    from ...configs.methods import COMPARED_BY_DEFAULT
    from ..experiments.compare.comparison import Options
    from ..experiments.compare.methods import labelled, split_methods
    from ..experiments.compare.paper import paper_studies
    from ..experiments.compare.study import TRIALS, plan_study
    from ..experiments.compare.sweep import parse_sweep

    chosen = None if methods is None else split_methods(methods)
    if paper:
        studies = paper_studies(only, changes, chosen, trials, quick)
    else:
        sweeps, count = [parse_sweep(text) for text in sweep or ()], TRIALS if trials is None else trials
        studies = [plan_study(scenario, changes, sweeps, chosen or labelled(COMPARED_BY_DEFAULT), count)]
    how = Options(workers, ray_address, _labels(again, studies), figures or ())
    _report(_complete(studies, how, out), as_json)


def _labels(again: str | None, studies: "list[Study]") -> list[str]:
    from ..experiments.compare.splitting import split_outside, unquoted

    if again == "all":
        return [label for study in studies for label in study.methods]
    return [] if again is None else list(map(unquoted, split_outside(again, ",")))


def _complete(studies: "list[Study]", how: "Options", out: Path | None) -> dict[str, Any]:
    from ..experiments.compare.comparison import Comparison, Watcher, comparison_folder

    folder = comparison_folder(out)
    try:
        with progress_bar() as advance:
            watcher = Watcher(lambda text: say(f"note: {text}"), advance)
            return Comparison(studies, how, watcher).complete(folder).summary
    except (KeyboardInterrupt, SystemExit, RunError):
        if folder.exists():
            change = " and without --again" * bool(how.again)
            say(
                f"Finished runs are kept. To go on, repeat the command with --out {for_shell(folder)}{change}"
            )
        raise


def _report(summary: dict[str, Any], as_json: bool) -> None:
    from ..experiments.compare.summary import failed_checks
    from .compare_view import print_comparison

    (print_json if as_json else print_comparison)(summary)
    if failure := failed_checks(summary):
        raise RunError(failure)

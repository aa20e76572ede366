"""`fusion audit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...configs.errors import InputError
from ...configs.phrases import counted
from ..watch.console import plain, print_json, print_table
from . import options
from .progress import progress_line
from .scenario import scenario_from

_MAX_GRID = 1000


def audit(
    scenario: options.ScenarioName = "fig2a",
    method: options.Method = None,
    markets: Annotated[int, typer.Option(metavar="N", help="Markets to hold, each with the next seed.")] = 10,
    grid: Annotated[
        int, typer.Option(metavar="N", help="False prices that each party tries. With 0 nobody lies.")
    ] = 12,
    seed: options.Seed = None,
    sites: options.Sites = None,
    demand: options.Demand = None,
    roads: options.Roads = None,
    trace: options.Trace = None,
    model: options.Model = None,
    settings: options.Settings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the figures.", show_default="runs/TIME")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Measure an auction's efficiency against the optimum, and what each party could gain by lying."""
    if markets < 1:
        raise InputError(f"--markets should be 1 or more, not {markets}.")
    if grid != 0 and not 2 <= grid <= _MAX_GRID:
        raise InputError(f"--grid should be 0, or from 2 to {_MAX_GRID:,}, not {grid}.")
    chosen = scenario_from(
        scenario, settings, options.scenario_flags(method, None, seed, sites, demand, roads, trace, model)
    )

    from ..experiments.audit.audit import audit_markets

    with progress_line() as progress:
        summary = audit_markets(chosen, markets, grid, out, progress)
    (print_json if as_json else _print_audit)(summary)


def _print_audit(summary: dict[str, Any]) -> None:
    def shown(key: str, form: str) -> str:
        return "-" if summary[key] is None else format(summary[key], form)

    yardstick = "the exact optimum" if summary["yardstick"] == "exact" else "an upper bound"
    rows = [
        (f"Efficiency against {yardstick}", shown("efficiency", ".1%")),
        ("  in the worst market", shown("min_efficiency", ".1%")),
        ("ESs that could gain by a false price", shown("es_gainers", ".1%")),
        ("AgPs that could gain by a false price", shown("agp_gainers", ".1%")),
        ("  the largest gain (cents)", shown("max_gain", ",.2f")),
        ("  the mean gain of a gainer (cents)", shown("mean_gain", ",.2f")),
        ("AgPs that could gain by a false trip cost", shown("trip_gainers", ".1%")),
        ("  the largest gain (cents)", shown("max_trip_gain", ",.2f")),
        ("ESs that could gain by a false shortfall", shown("shortfall_gainers", ".1%")),
        ("  the largest gain (cents)", shown("max_shortfall_gain", ",.2f")),
        ("Winners left worse off", summary["ir_violations"]),
        ("Markets in deficit", summary["deficits"]),
    ]
    count = counted(summary["markets"], "market")
    print(plain(f"{summary['auction']}: {count} from seed {summary['seed']}"))
    print_table(("", ""), rows)
    print(plain(f"Audit folder: {summary['out']}"))

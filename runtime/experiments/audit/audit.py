"""An audit from start to finish: seeded markets, their totals, and the folder with the figures."""

import json
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ....configs.errors import InputError
from ....configs.load import change_scenario, scenario_as_toml
from ....configs.scenario import Scenario
from ....edge.files import write_whole
from ...store.folder import choose_folder, claim
from ...world.build import build_world
from ...world.files import read_files
from .figures import draw_figures
from .findings import add_up, examine
from .market import Market
from .plotted_winners import PlottedWinners

FORMAT = 1


def audit_markets(
    scenario: Scenario, markets: int, grid: int, out: Path | None, progress: Callable[[str], None]
) -> dict[str, Any]:
    """Each market is the first round of the scenario, under the next seed."""
    if not scenario.parts.auction.trades:
        raise InputError("this method holds no auction, so there is nothing to audit. Choose another.")
    audit_id = secrets.token_hex(6)
    folder, files = choose_folder(out, audit_id), read_files(scenario.data)
    findings, sellers, buyers = [], PlottedWinners(), PlottedWinners()
    for index in range(markets):
        world = build_world(change_scenario(scenario, {"seed": scenario.seed + index, "rounds": 1}), files)
        for note in () if index else world.notes:
            progress(f"note: {note}")
        progress(f"market {index + 1} of {markets}")
        market = Market(world)
        findings.append(examine(market, grid))
        sellers.collect(market, market.sellers, with_curve=grid > 0)
        buyers.collect(market, list(market.buyers), with_curve=grid > 0)

    summary = {
        "format": FORMAT,
        "method": scenario.method,
        "auction": scenario.auction,
        "seed": scenario.seed,
        "grid": grid,
        **add_up(findings),
        "out": str(folder.absolute()),
    }
    with claim(folder):
        choose_folder(folder, audit_id)  # Something else may have used it in the meantime.
        write_whole(folder / "scenario.toml", scenario_as_toml(scenario))
        write_whole(folder / "audit.json", json.dumps(summary, indent=2) + "\n")
        draw_figures(sellers, buyers, folder)
    return summary

"""The paper's Figures 3(c) to (f)."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ....edge.files import whole_file
from .plotted_winners import PlottedWinners

_BLUE, _RED = "#0072B2", "#D55E00"


def draw_figures(sellers: PlottedWinners, buyers: PlottedWinners, folder: Path) -> None:
    """A figure with nothing to show is left out."""
    figures = {
        "fig3c": sellers.curves and _truthfulness(sellers, "ask", max),
        "fig3d": buyers.curves and _truthfulness(buyers, "bid", min),
        "fig3e": sellers.deals and _rationality(sellers, "AgP cost", "AgP reward"),
        "fig3f": buyers.deals and _rationality(buyers, "ES value", "ES payment"),
    }
    for name, figure in figures.items():
        if isinstance(figure, Figure):
            with whole_file(folder / f"{name}.png") as file:
                figure.savefig(file, format="png", dpi=150, metadata={"Software": None})


def _truthfulness(winners: PlottedWinners, report: str, furthest: Callable[[list[float]], float]) -> Figure:
    rows, columns = -(-len(winners.curves) // 2), min(2, len(winners.curves))
    figure = Figure(figsize=(7, 2 + 1.5 * rows), layout="constrained")
    for index, curve in enumerate(winners.curves, 1):
        axes = figure.add_subplot(rows, columns, index, title=f"{curve.party}, seed {curve.seed}")
        axes.plot(list(curve.utilities), list(curve.utilities.values()), color="0.3", lw=1.2)
        axes.plot(curve.truth, curve.utilities[curve.truth], "o", color=_RED, label=f"true {report}")
        if curve.winning:
            last = furthest(curve.winning)
            axes.plot(last, curve.utilities[last], "x", color=_BLUE, label=f"last {report} tried that wins")
        axes.axhline(0, color="0.8", lw=0.8, zorder=0)
    figure.supxlabel(f"Reported {report} (cents a task)")
    figure.supylabel("True utility (cents)")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure


def _rationality(winners: PlottedWinners, worth_label: str, money_label: str) -> Figure:
    figure = Figure(figsize=(7, 3.5), layout="constrained")
    axes = figure.add_subplot(ylabel="Cents")
    x = np.arange(len(winners.deals))
    worth, money = np.abs(list(winners.deals.values())).T
    axes.bar(x - 0.2, worth, 0.4, color=_BLUE, label=worth_label)
    axes.bar(x + 0.2, money, 0.4, color=_RED, hatch="//", edgecolor="white", label=money_label)
    axes.set_xticks(x, [f"{party}\nseed {seed}" for party, seed in winners.deals])
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure

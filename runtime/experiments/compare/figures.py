"""A study's figures, one column wide, that can be told apart without colour."""

import warnings
from collections.abc import Collection
from itertools import count
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....configs.methods import METHODS
from ....edge.files import whole_file
from .results import Results

_MEASURES = {
    "welfare": "Welfare (cents)",
    "doi_s": "DoI (s)",
    "ecoi_j": "ECoI (J)",
    "doi_measured_s": "Measured DoI (s)",
    "ecoi_measured_j": "Measured ECoI (J)",
}
_AXES = {
    "es.count": "Edge servers",
    "vehicles.count": "Agent pairs (a vehicle and its UAVs)",
    "network.loss": "Share of publishes lost",
    "scenario": "Scenario",
}
# Okabe and Ito's colours, which readers with any kind of colour blindness can tell apart.
_COLOURS = ("#0072B2", "#999999", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
_MARKERS = "os^vDP*X<"
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "++++")
_MAX_TICKS = 12
_SAVED = {"png": {"Software": None}, "pdf": {"CreationDate": None, "Creator": None, "Producer": None}}


def draw_figures(results: Results, folder: Path) -> None:
    # Publishers refuse Type 3 fonts, and a $ in a user's label is not mathematics.
    style = matplotlib.rc_context({"font.size": 8, "pdf.fonttype": 42, "text.parse_math": False})
    with style, warnings.catch_warnings(action="ignore", category=UserWarning):
        for measure in _MEASURES:
            figure = _figure(results, measure)
            for kind, metadata in _SAVED.items():
                with whole_file(folder / f"{measure}.{kind}") as file:
                    figure.savefig(file, format=kind, dpi=300, bbox_inches="tight", metadata=metadata)


def _figure(results: Results, measure: str) -> Figure:
    study = results.study
    figure = Figure(figsize=(3.5, 2.3))
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    # For each method, a row of means and a row of half-widths. NaN draws no error bar.
    series = {
        method: np.array([results.level(point, method, measure) for point in study.points], dtype=float).T
        for method in study.methods
    }
    if study.sweep is None:
        _draw_ranking(axes, series)
        axes.set_xlabel(_MEASURES[measure])
    else:
        numeric = all(type(value) in (int, float) for value in study.points.values())
        (_draw_lines if numeric else _draw_bars)(axes, study.points, series)
        axes.set(xlabel=_AXES.get(study.sweep.key, study.sweep.key), ylabel=_MEASURES[measure])
        axes.grid(axis="y", linewidth=0.3)
        columns = 3 if max(map(len, study.methods)) <= 12 else 2
        axes.legend(
            loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False, columnspacing=1
        )
    return figure


def _looks(methods: Collection[str]) -> list[tuple[str, str, str]]:
    """A colour, a marker and a hatch for each. A built-in method has the same ones in every figure."""
    places: dict[str, int] = {method: index for index, method in enumerate(METHODS) if method in methods}
    spare = (index for index in count() if index not in places.values())
    return [
        (_COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)], _HATCHES[index % len(_HATCHES)])
        for index in (places[method] if method in places else next(spare) for method in methods)
    ]


def _draw_ranking(axes: Axes, series: dict[str, np.ndarray]) -> None:
    means, halves = np.hstack(list(series.values()))
    colours = [colour for colour, _, _ in _looks(series)]
    axes.barh(list(series), means, xerr=halves, color=colours, height=0.65, error_kw={"linewidth": 0.8})
    axes.invert_yaxis()
    axes.grid(axis="x", linewidth=0.3)


def _draw_lines(axes: Axes, points: dict[str, float], series: dict[str, np.ndarray]) -> None:
    x = np.array(list(points.values()), dtype=float)
    order = np.argsort(x)
    for (method, rows), (colour, marker, _) in zip(series.items(), _looks(series), strict=True):
        means, halves = rows[:, order]
        axes.errorbar(
            x[order], means, halves, label=method, color=colour, marker=marker, ms=3.5, lw=1, capsize=2
        )
    if len(x) > 1 and np.diff(x[order]).min() * _MAX_TICKS >= np.ptp(x):
        axes.set_xticks(x)


def _draw_bars(axes: Axes, points: dict[str, float], series: dict[str, np.ndarray]) -> None:
    x, width = np.arange(len(points)), 0.84 / len(series)
    styles = zip(series.items(), _looks(series), strict=True)
    for index, ((method, (means, halves)), (colour, _, hatch)) in enumerate(styles):
        centres = x + (index - (len(series) - 1) / 2) * width
        look = {"color": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}
        axes.bar(centres, means, width, yerr=halves, label=method, error_kw={"linewidth": 0.6}, **look)  # type: ignore[arg-type]
    slanted = sum(map(len, points)) > 40
    axes.set_xticks(x, list(points), rotation=25 * slanted, ha="right" if slanted else "center")

"""A study's figures: means, paired differences and distributions of latency."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ....configs.choices import require_known
from ....configs.errors import InputError
from ....edge.files import whole_file
from .figure_style import add_legend, as_words, name_axes, panels, paper_style
from .grid import spelt_out
from .latency import CLASSES, QUANTILES
from .looks import Look, looks_of
from .measures import HEADLINES, title_of
from .results import Results

MAX_PANELS = 12
_MAX_TICKS = 12
_PANEL_IN = 2.1
_MAKER = "fusion-edge"
_SAVED: dict[str, dict[str, str | None]] = {
    "png": {"Software": _MAKER},
    "pdf": {"CreationDate": None, "Creator": _MAKER, "Producer": None},
}
Series = dict[str, np.ndarray]
"""For each method, a row of means and a row of half-widths. NaN draws no error bar."""


class TooManyPanels(InputError):
    """A figure would be too large. It is left out of a folder, and refused to a caller who asks for it."""


def draw_figures(
    results: Results, folder: Path, asked: Collection[str], note: Callable[[str], None]
) -> list[Path]:
    """The usual ones and those asked for. Any that we drew there before is renewed or removed."""
    for measure in asked:
        require_known(measure, results.measures, "measure")
    makers: dict[str, Callable[[], Figure]] = {"latency": partial(latency_figure, results)}
    for measure in results.measures:
        makers[measure] = partial(measure_figure, results, measure)
        makers[f"{measure}-differences"] = partial(measure_figure, results, measure, differences=True)
    wanted = {*HEADLINES, *asked, "latency", *(f"{measure}-differences" for measure in ("welfare", *asked))}
    written, crowded, lacks_letters = list[Path](), list[str](), False
    for name, make in makers.items():
        paths = {kind: folder / f"{name}.{kind}" for kind in _SAVED}
        if name not in wanted and not any(map(_is_ours, paths.values())):
            continue
        try:
            figure = make()
        except InputError as error:
            crowded += [name] * isinstance(error, TooManyPanels)
            for path in filter(_is_ours, paths.values()):
                with suppress(OSError):
                    path.unlink()
            continue
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as heard:
            for kind, path in paths.items():
                with whole_file(path) as file:
                    figure.savefig(file, format=kind, metadata=_SAVED[kind])
                figure.set_layout_engine("none")  # The second file needs no new layout.
        lacks_letters |= any(str(own.message).startswith("Glyph ") for own in heard)
        written += paths.values()
    if lacks_letters:
        note(
            "the figures' font lacks some letters of the labels, and shows boxes for them. "
            "Name a font that has them as font.family in a file matplotlibrc in the working folder."
        )
    if crowded:
        note(
            f"these figures would have over {MAX_PANELS} panels, and are left out: {', '.join(crowded)}. "
            "report.html shows every point."
        )
    return written


def _is_ours(path: Path) -> bool:
    """A user may have saved a figure of their own under a measure's name."""
    try:
        return _MAKER.encode() in path.read_bytes()
    except OSError:
        return False


def measure_figure(
    results: Results, measure: str, differences: bool = False, at: Mapping[str, str] | None = None
) -> Figure:
    """The first swept key that `at` does not fix runs along x. Further ones make panels."""
    require_known(measure, results.measures, "measure")
    methods, grid, at = list(results.methods)[differences:], results.grid, at or {}
    if not methods:
        raise InputError("differences need two methods or more, and this comparison has one.")
    along, *others = [key for key in grid.axes if key not in at] or [""]
    places = _places(results, others)
    looks, estimate = looks_of(results.methods), results.difference if differences else results.level
    title = title_of(measure) + f", difference from {results.reference}" * differences

    def series(points: Sequence[Mapping[str, str]]) -> Series:
        names = [grid.name_of({**at, **labels}) for labels in points]
        return {m: np.array([estimate(name, m, measure) for name in names], dtype=float).T for m in methods}

    with paper_style():
        if not along:
            lines = sum(max(1.6, as_words(method, 1.4).count("\n") + 1.4) for method in methods)
            figure, (axes,) = panels([""], 0.75 + 0.15 * lines)
            _draw_ranking(axes, series([{}]), looks, differences)
            axes.set_xlabel(as_words(title, 2))
            return figure
        figure, made = panels([spelt_out(place, "\n") for place in places], _PANEL_IN)
        for axes, place in zip(made, places, strict=True):
            own = series([{**place, along: label} for label in grid.axes[along]])
            if numbers := grid.numbers(along):
                handles = _draw_lines(axes, list(numbers.values()), own, looks)
            else:
                handles = _draw_bars(axes, grid.axes[along], own, looks)
            axes.grid(axis="y", linewidth=0.3)
            if differences:
                axes.axhline(0, color="black", linewidth=0.6, zorder=1)
                axes.autoscale(axis="y")  # Or a line at the very edge gets no margin.
        name_axes(made, title_of(along), title)
        add_legend(figure, handles, methods)
    return figure


def latency_figure(results: Results, user_class: str = "all", at: Mapping[str, str] | None = None) -> Figure:
    """A panel for each point that agrees with `at`."""
    require_known(user_class, CLASSES, "class of users")
    if not results.latencies:
        raise InputError("the release that played this comparison kept no latencies. Play it again.")
    at, looks = at or {}, looks_of(results.methods)
    places = _places(results, [key for key in results.grid.axes if key not in at])
    with paper_style():
        figure, made = panels([spelt_out(place, "\n") for place in places], _PANEL_IN)
        for axes, place in zip(made, places, strict=True):
            point = results.grid.name_of({**at, **place})
            for method, look in looks.items():
                latencies_s = results.latencies[point, method][user_class].latencies_s
                style: dict[str, Any] = {
                    "color": look.colour,
                    "linestyle": (0, look.dashes),
                    "linewidth": 1.1,
                }
                axes.plot(latencies_s, QUANTILES[: len(latencies_s)], label=method, **style)
            axes.grid(linewidth=0.3)
        _scale_latencies(made[0])
        whose = "" if user_class == "all" else f"{user_class}s' "
        name_axes(made, "Latency (s)", f"Share of {whose}finished tasks")
        add_legend(figure, made[0].get_lines(), list(looks))
    return figure


def _places(results: Results, keys: Sequence[str]) -> list[dict[str, str]]:
    places = [dict(zip(keys, own, strict=True)) for own in product(*(results.grid.axes[key] for key in keys))]
    if len(places) > MAX_PANELS:
        example = {keys[-1]: places[0][keys[-1]]}
        raise TooManyPanels(
            f"this figure would have {len(places):,} panels, and {MAX_PANELS} fit. "
            f"Fix a swept key, as in at={example}."
        )
    return places


def _scale_latencies(axes: Axes) -> None:
    axes.set(xscale="log", ylim=(0, 1.02))
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _draw_ranking(axes: Axes, series: Series, looks: Mapping[str, Look], differences: bool) -> None:
    for y, (method, (mean, half)) in enumerate(series.items()):
        look = looks[method]
        if differences:
            axes.errorbar(mean, [y], xerr=half, color=look.colour, marker=look.marker, ms=4, lw=1, capsize=2)
        else:
            error_style = {"ecolor": look.error_colour, "linewidth": 0.8}
            axes.barh([y], mean, xerr=half, color=look.colour, height=0.65, error_kw=error_style)
    if differences:
        axes.axvline(0, color="black", linewidth=0.6, zorder=1)
        axes.autoscale(axis="x")
    axes.set_yticks(range(len(series)), [as_words(method, 1.4) for method in series])
    axes.set_ylim(len(series) - 0.4, -0.6)
    axes.grid(axis="x", linewidth=0.3)


def _draw_lines(axes: Axes, values: Sequence[float], series: Series, looks: Mapping[str, Look]) -> list[Any]:
    order = np.argsort(values)
    x, handles = np.array(values, dtype=float)[order], []
    for method, rows in series.items():
        (means, halves), look = rows[:, order], looks[method]
        handles.append(
            axes.errorbar(
                x, means, halves, label=method, color=look.colour, marker=look.marker, ms=3.5, lw=1, capsize=2
            )
        )
    if len(x) == 1 or np.diff(x).min() * _MAX_TICKS >= np.ptp(x):
        axes.set_xticks(x)
    return handles


def _draw_bars(axes: Axes, labels: Sequence[str], series: Series, looks: Mapping[str, Look]) -> list[Any]:
    x, width, handles = np.arange(len(labels)), 0.84 / len(series), []
    for index, (method, (means, halves)) in enumerate(series.items()):
        centres, look = x + (index - (len(series) - 1) / 2) * width, looks[method]
        style: dict[str, Any] = {
            "color": look.colour,
            "hatch": look.hatch,
            "edgecolor": "white",
            "linewidth": 0,
        }
        error_style = {"ecolor": look.error_colour, "linewidth": 0.6}
        handles.append(
            axes.bar(centres, means, width, yerr=halves, label=method, error_kw=error_style, **style)
        )
    slanted = sum(map(len, labels)) > 40
    words = [as_words(label, 1.4) for label in labels]
    axes.set_xticks(x, words, rotation=25 * slanted, ha="right" if slanted else "center")
    return handles

"""A study's three tables, which are its CSV files and its DataFrames."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ....edge.files import write_whole
from ...watch.report.spreadsheet import as_text
from .latency import QUANTILES
from .results import Estimate, Results

SWEPT = "sweep."
"""Before a swept key in a heading, since `rounds` is both a setting and a measure."""
_NUMBER = re.compile(r"[-+]?[\d.]+")
Rows = Iterator[Sequence[object]]


class Table(NamedTuple):
    """Without the columns that all three have."""

    columns: Callable[[Results], Sequence[str]]
    rows: Callable[[Results, str, str], Rows]
    """Of one point and method."""


def heading_of(name: str, results: Results) -> list[str]:
    return ["point", "method", *TABLES[name].columns(results), *(SWEPT + key for key in results.grid.axes)]


def rows_of(name: str, results: Results, as_numbers: bool = False) -> Rows:
    """Swept values are their labels, or `as_numbers` where all of a key's are numbers."""
    grid = results.grid
    numbers = {key: (as_numbers and grid.numbers(key)) or {} for key in grid.axes}
    for point, method in results.trials:
        swept = [numbers[key].get(label, label) for key, label in grid.points[point].items()]
        yield from ((point, method, *row, *swept) for row in TABLES[name].rows(results, point, method))


def write_tables(results: Results, folder: Path) -> None:
    for name in TABLES:
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(heading_of(name, results))
        writer.writerows(map(_as_cell, row) for row in rows_of(name, results))
        write_whole(folder / f"{name}.csv", text.getvalue())


def _as_cell(cell: object) -> object:
    """A swept value such as -1 is a label, but should stay a number in a spreadsheet."""
    return cell if isinstance(cell, str) and _NUMBER.fullmatch(cell) else as_text(cell)


def _trials(results: Results, point: str, method: str) -> Rows:
    columns = [results.sample(point, method, measure) for measure in results.measures]
    violations = [trial.violations for trial in results.trials[point, method]]
    return zip(results.seeds, *columns, violations, strict=True)


def _estimates(results: Results, point: str, method: str) -> Rows:
    for measure in results.measures:
        level, difference = (f(point, method, measure) for f in (results.level, results.difference))
        yield (measure, len(results.seeds), *_span(level), results.reference, *_span(difference))


def _span(found: Estimate) -> tuple[float, float | None, float | None]:
    mean, half = found
    return (mean, None, None) if half is None else (mean, mean - half, mean + half)


def _latencies(results: Results, point: str, method: str) -> Rows:
    for name, (tasks, failed, latencies_s) in results.latencies.get((point, method), {}).items():
        for quantile, latency_s in zip(QUANTILES, latencies_s or [None] * len(QUANTILES), strict=True):
            yield name, tasks, failed, quantile, latency_s


_ESTIMATES = (
    *("measure", "trials", "mean", "low", "high"),
    *("reference", "difference", "difference_low", "difference_high"),
)
TABLES = {
    "trials": Table(lambda results: ("seed", *results.measures, "violations"), _trials),
    "summary": Table(lambda _: _ESTIMATES, _estimates),
    "latencies": Table(lambda _: ("user_class", "tasks", "failed", "quantile", "latency_s"), _latencies),
}

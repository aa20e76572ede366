"""A study's two CSV files: a row for each run, and a row for each estimate."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ....configs.errors import RunError
from ....configs.load import scenario_as_toml
from ....edge.files import write_whole
from .results import Estimate, Results

_FORMULA = re.compile(r"(?![-+]?[\d.]+$)[-=+@\t\r]")


def write_tables(results: Results, folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise RunError(f"cannot make {folder}: {error.strerror}.") from None
    write_whole(folder / "scenario.toml", scenario_as_toml(results.study.base))
    write_whole(folder / "trials.csv", _as_csv(_trials(results)))
    write_whole(folder / "summary.csv", _as_csv(_estimates(results)))


def _trials(results: Results) -> Iterator[Sequence[object]]:
    yield ("point", "method", "seed", *results.measures, "violations")
    for case in results.study.cases:
        columns = [results.sample(case.point, case.method, measure) for measure in results.measures]
        for row in zip(results.study.seeds, *columns, map(len, results.violations(case)), strict=True):
            yield (case.point, case.method, *row)


def _estimates(results: Results) -> Iterator[Sequence[object]]:
    study = results.study
    yield (
        *("point", "method", "measure", "trials", "mean", "low", "high"),
        *("reference", "difference", "difference_low", "difference_high"),
    )
    for point, method, _ in study.cases:
        for measure in results.measures:
            level, difference = (f(point, method, measure) for f in (results.level, results.difference))
            yield (point, method, measure, study.trials, *_span(level), study.methods[0], *_span(difference))


def _span(found: Estimate) -> tuple[float, float | None, float | None]:
    mean, half = found
    return (mean, None, None) if half is None else (mean, mean - half, mean + half)


def _as_csv(rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return text.getvalue()

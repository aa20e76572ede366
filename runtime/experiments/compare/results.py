"""A study's runs as numbers: means, 95% intervals, and differences paired by seed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

from scipy.special import stdtrit

from .ledger import Summary
from .study import Case, Study

FORMAT = 1
_NOT_MEASURES = ("format", "seed")


class Estimate(NamedTuple):
    mean: float
    ci95: float | None
    """Half the width of Student's 95% interval. One trial has none."""


def estimate(sample: Sequence[float]) -> Estimate:
    if len(sample) < 2:
        return Estimate(fmean(sample), None)
    quantile = float(stdtrit(len(sample) - 1, 0.975))
    return Estimate(fmean(sample), quantile * stdev(sample) / math.sqrt(len(sample)))


class Results:
    def __init__(self, study: Study, runs: Mapping[Case, Sequence[Summary]]) -> None:
        self.study, self._runs = study, runs
        self._rows = {case[:2]: [dict(_numbers(run)) for run in runs[case]] for case in study.cases}
        self.measures = list(
            dict.fromkeys(key for rows in self._rows.values() for row in rows for key in row)
        )
        """Dotted keys, such as `stages.market.doi_s`."""

    def sample(self, point: str, method: str, measure: str) -> list[float]:
        """A value for each seed. A summary leaves out the counters of overhead that stayed at 0."""
        return [row.get(measure, 0) for row in self._rows[point, method]]

    def level(self, point: str, method: str, measure: str) -> Estimate:
        return estimate(self.sample(point, method, measure))

    def difference(self, point: str, method: str, measure: str) -> Estimate:
        """This method less the first one, seed by seed."""
        own, first = (self.sample(point, name, measure) for name in (method, self.study.methods[0]))
        return estimate([a - b for a, b in zip(own, first, strict=True)])

    def violations(self, case: Case) -> list[list[str]]:
        return [run["violations"] for run in self._runs[case]]

    def as_json(self, folder: Path) -> dict[str, Any]:
        study = self.study
        return {
            "format": FORMAT,
            "out": str(folder),
            "seed": study.base.seed,
            "trials": study.trials,
            "sweep": study.sweep and study.sweep.key,
            "reference": study.methods[0],
            "methods": {method: self._overall(method) for method in study.methods},
            "points": [self._point(point) for point in study.points],
            "violations": [
                f"{study.title_of(case, seed)}: {text}"
                for case in study.cases
                for seed, texts in zip(study.seeds, self.violations(case), strict=True)
                for text in texts
            ],
        }

    def _overall(self, method: str) -> dict[str, Any]:
        points = self.study.points
        return _nested(
            {m: fmean(x for p in points for x in self.sample(p, method, m)) for m in self.measures}
        )

    def _point(self, point: str) -> dict[str, Any]:
        methods = self.study.methods
        found: dict[str, Any] = {"value": point or None}
        for (means, intervals), figure, names in (
            (("methods", "ci95"), self.level, methods),
            (("differences", "differences_ci95"), self.difference, methods[1:]),
        ):
            estimates = {name: {m: figure(point, name, m) for m in self.measures} for name in names}
            found[means] = {n: _nested({m: e.mean for m, e in es.items()}) for n, es in estimates.items()}
            found[intervals] = {n: _nested({m: e.ci95 for m, e in es.items()}) for n, es in estimates.items()}
        return found


def _numbers(summary: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for key, value in summary.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{key}.")
        elif isinstance(value, int | float) and prefix + key not in _NOT_MEASURES:
            yield prefix + key, int(value) if isinstance(value, bool) else value


def _nested(flat: Mapping[str, float | None]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for dotted, value in flat.items():
        *branches, leaf = dotted.split(".")
        table = tree
        for branch in branches:
            table = table.setdefault(branch, {})
        table[leaf] = value
    return tree

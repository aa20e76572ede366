"""What a study's `summary.json` says of its results."""

from collections.abc import Callable, Iterable, Mapping
from statistics import fmean
from typing import Any

from .results import Estimate, Results

FORMAT = 1


def summarise_study(results: Results) -> dict[str, Any]:
    return {
        "seed": results.seeds.start,
        "trials": len(results.seeds),
        "sweep": results.grid.keys,
        "sweeps": {key: list(labels) for key, labels in results.grid.axes.items()},
        "reference": results.reference,
        "definitions": dict(results.methods),
        "methods": {method: _overall(results, method) for method in results.methods},
        "points": [_point(results, point) for point in results.grid.points],
    }


def failed_checks(summary: Mapping[str, Any]) -> str | None:
    if not (violations := summary["violations"]):
        return None
    more = f", and {len(violations) - 1:,} more in the summary" if len(violations) > 1 else ""
    return f"runs failed their check, and the means include them. In {violations[0]}{more}."


def _overall(results: Results, method: str) -> dict[str, Any]:
    def mean(measure: str) -> float:
        return fmean(own for point in results.grid.points for own in results.sample(point, method, measure))

    return _nested({measure: mean(measure) for measure in results.measures})


def _point(results: Results, point: str) -> dict[str, Any]:
    def by_method(
        methods: Iterable[str], estimate: Callable[[str, str, str], Estimate], field: str
    ) -> dict[str, Any]:
        return {
            method: _nested({own: getattr(estimate(point, method, own), field) for own in results.measures})
            for method in methods
        }

    _, *others = methods = list(results.methods)
    return {
        "value": point or None,
        "values": results.grid.points[point],
        "methods": by_method(methods, results.level, "mean"),
        "ci95": by_method(methods, results.level, "ci95"),
        "differences": by_method(others, results.difference, "mean"),
        "differences_ci95": by_method(others, results.difference, "ci95"),
        "latencies": {
            method: {name: own.headlines() for name, own in results.latencies[point, method].items()}
            for method in methods
        },
    }


def _nested(flat: Mapping[str, float | None]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for dotted, value in flat.items():
        *branches, leaf = dotted.split(".")
        table = tree
        for branch in branches:
            table = table.setdefault(branch, {})
        table[leaf] = value
    return tree

"""Reads a comparison back from its folder, whichever release wrote it.

The numbers come from the saved runs, because a spreadsheet that saves a CSV file rounds and respells it.
The CSV files serve where those runs are gone, or the release did not note which they are.
"""

import csv
import json
import math
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from ....configs.errors import InputError
from ...store.read_only import connect_read_only
from ...watch.report.spreadsheet import as_text
from .grid import Grid, as_number
from .latency import CLASSES, QUANTILES, Distribution, pool
from .ledger import FILE, Ledger
from .measures import numbers_of
from .results import Results, Trial, trial_of
from .summary import FORMAT

_GO_ON = "Repeat the comparison in that folder, which plays only the runs that it lacks."
_Means = Mapping[tuple[str, str], Mapping[str, float]]
"""What `summary.json` has for each point and method."""


class Finding(NamedTuple):
    """What a comparison came to."""

    summary: dict[str, Any]
    studies: Mapping[str, Results]
    """The only study of a plain comparison has an empty name."""

    def summary_of(self, study: str) -> dict[str, Any]:
        own: dict[str, Any] = self.summary["studies"][study] if study else self.summary
        return own


def holds_comparison(folder: Path) -> bool:
    """Or one study of it."""
    try:
        return (
            any((folder / name).is_file() for name in (FILE, "trials.csv"))
            and not (folder / "run.db").exists()
        )
    except OSError:
        return False


def read_comparison(folder: Path) -> Finding:
    path = folder / "summary.json"
    try:
        if not path.exists():
            raise InputError(f"the comparison in {folder} has not finished. {_GO_ON}")
        summary = json.loads(path.read_bytes())
        if (version := summary["format"]) != FORMAT:
            raise InputError(f"{path} has format {version}, and this release reads format {FORMAT}.")
        studies = summary.get("studies", {"": summary})
        if not all(name.replace("-", "").isalnum() for name in summary.get("studies", ())):
            raise ValueError  # Each names a folder that is read and written.
        return Finding(summary, {name: _results(own, folder / name) for name, own in studies.items()})
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}. {_GO_ON}") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged. {_GO_ON}") from None


def _results(summary: Mapping[str, Any], folder: Path) -> Results:
    """The first releases had one swept key at most, and neither labels nor latencies."""
    only_sweep = {summary["sweep"]: [own["value"] for own in summary["points"]]} if summary["sweep"] else {}
    grid = Grid(summary.get("sweeps", only_sweep))
    methods = summary.get("definitions", {method: method for method in summary["methods"]})
    seeds = range(summary["seed"], summary["seed"] + summary["trials"])
    means = {
        (point, method): numbers_of(own["methods"][method])
        for point, own in zip(grid.points, summary["points"], strict=True)
        for method in methods
    }
    empty, has_latencies = Results(grid, methods, seeds, {}, {}), "latencies" in summary["points"][0]
    saved = _from_saved_runs(empty, means, folder) if has_latencies else None
    return saved or _from_tables(empty, means, folder, has_latencies)


def _from_saved_runs(empty: Results, means: _Means, folder: Path) -> Results | None:
    """A later comparison that broke off has noted other runs, so the means say which are meant."""
    home, study = (
        (folder, "") if (folder / FILE).exists() else (folder.resolve().parent, folder.resolve().name)
    )
    trials, latencies = {}, {}
    with suppress(sqlite3.Error, zlib.error), closing(connect_read_only(home / FILE)) as db:
        ledger = Ledger(db)
        for (point, method), own in means.items():
            for identity, _ in ledger.history(study, method, point):
                found = list(map(trial_of, ledger.summaries(identity, empty.seeds)))
                if len(found) == len(empty.seeds) and _have_means(found, own, tolerance=0):
                    trials[point, method] = found
                    latencies[point, method] = pool(ledger.latencies(identity, empty.seeds))
                    break
            else:
                return None
        return replace(empty, trials=trials, latencies=latencies)
    return None


def _from_tables(empty: Results, means: _Means, folder: Path, has_latencies: bool) -> Results:
    with _as_written(folder / "trials.csv") as rows:
        found = {(_key(row["point"], row["method"]), int(row["seed"])): row for row in rows}
        trials = {
            case: [
                Trial({key: as_number(row[key]) for key in measures}, int(row["violations"]))
                for row in (found[_key(*case), seed] for seed in empty.seeds)
            ]
            for case, measures in means.items()
        }
        if not all(_have_means(trials[case], own, tolerance=1e-6) for case, own in means.items()):
            raise ValueError
    latencies = _latencies(folder / "latencies.csv", means) if has_latencies else {}
    return replace(empty, trials=trials, latencies=latencies)


def _key(point: str, method: str) -> tuple[object, object]:
    """The same for labels as they were given, and as a CSV file has them."""
    return as_text(point), as_text(method)


def _have_means(trials: Sequence[Trial], means: Mapping[str, float], tolerance: float) -> bool:
    return all(
        math.isclose(
            fmean(own.numbers.get(key, 0) for own in trials), mean, rel_tol=tolerance, abs_tol=tolerance
        )
        for key, mean in means.items()
    )


def _latencies(
    path: Path, cases: Iterable[tuple[str, str]]
) -> dict[tuple[str, str], dict[str, Distribution]]:
    found: dict[object, dict[float, dict[str, str]]] = defaultdict(dict)

    def distribution(rows: Mapping[float, Mapping[str, str]]) -> Distribution:
        latencies_s = (float(text) for quantile in QUANTILES if (text := rows[quantile]["latency_s"]))
        return Distribution(int(rows[0]["tasks"]), int(rows[0]["failed"]), tuple(latencies_s))

    with _as_written(path) as rows:
        for row in rows:
            found[_key(row["point"], row["method"]), row["user_class"]][float(row["quantile"])] = row
        return {case: {name: distribution(found[_key(*case), name]) for name in CLASSES} for case in cases}


@contextmanager
def _as_written(path: Path) -> Iterator[Iterator[dict[str, str]]]:
    """Its rows. Whatever goes wrong with them is blamed on the file."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        try:
            yield csv.DictReader(file)
        except (ValueError, LookupError, TypeError, OverflowError, csv.Error):
            raise InputError(
                f"{path} is damaged, or no longer agrees with summary.json. Did a spreadsheet save it? "
                f"Put the original back, or have it written anew. {_GO_ON}"
            ) from None

"""A comparison's summary, tables, figures and page, whether it was just played or is read from its folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...configs.choices import require_known
from ...configs.errors import InputError
from ..experiments.compare.labels import label_of
from ..experiments.compare.page import comparison_page
from ..experiments.compare.results import Results
from ..experiments.compare.stored import Finding
from ..experiments.compare.tables import SWEPT, TABLES, heading_of, rows_of
from .frames import frame
from .notebook import framed

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_TEXTS = ("point", "method", "measure", "reference", "user_class")
_COUNTS = {"trials": ("seed", "violations"), "summary": ("trials",), "latencies": ("tasks", "failed")}


class Compared:
    """What `compare` returns, and `open_run` for a comparison's folder."""

    def __init__(self, finding: Finding, folder: Path | None) -> None:
        self._finding, self.folder = finding, folder and folder.absolute()

    @property
    def summary(self) -> dict[str, Any]:
        """The object of `fusion compare --json`."""
        return self._finding.summary

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(TABLES)

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(self._results.measures)

    @property
    def studies(self) -> dict[str, "Compared"]:
        """Those of `fusion compare --paper`. Any other comparison has none."""
        return {
            name: Compared(
                Finding(self._finding.summary_of(name), {"": own}), self.folder and self.folder / name
            )
            for name, own in self._finding.studies.items()
            if name
        }

    def table(self, name: str) -> "DataFrame":
        """As the CSV file of that name."""
        require_known(name, TABLES, "table")
        results = self._results
        dtypes = dict.fromkeys(heading_of(name, results), "float64") | dict.fromkeys(_COUNTS[name], "int64")
        dtypes |= {column: "string" for column in _TEXTS if column in dtypes}
        for key in results.grid.axes:
            if not (numbers := results.grid.numbers(key)):
                dtypes[SWEPT + key] = "string"
            elif all(isinstance(own, int) and abs(own) < 2**63 for own in numbers.values()):
                dtypes[SWEPT + key] = "int64"
        return frame(dtypes, rows_of(name, results, as_numbers=True))

    def figure(
        self, measure: str = "welfare", *, differences: bool = False, at: Mapping[str, Any] | None = None
    ) -> "Figure":
        """Means with 95% intervals, or `differences` from the first method. `at` fixes swept keys."""
        from ..experiments.compare.figures import measure_figure

        return measure_figure(self._results, measure, bool(differences), self._labels(at))

    def latency_figure(self, user_class: str = "all", *, at: Mapping[str, Any] | None = None) -> "Figure":
        """The distribution of single tasks' latencies under each method, over all seeds."""
        from ..experiments.compare.figures import latency_figure

        return latency_figure(self._results, user_class, self._labels(at))

    def __repr__(self) -> str:
        studies = self._finding.studies
        what = ", ".join(studies[""].methods if "" in studies else studies)
        return f"<comparison of {what}, {f'in {self.folder}' if self.folder else 'in memory'}>"

    def _repr_html_(self) -> str:
        return framed(comparison_page(self._finding), "The page of a comparison")

    @property
    def _results(self) -> Results:
        names = list(self._finding.studies)
        if "" not in names:
            raise InputError(
                f'choose one of the studies {", ".join(names)} first, as in studies["{names[0]}"].'
            )
        return self._finding.studies[""]

    def _labels(self, at: Mapping[str, Any] | None) -> dict[str, str]:
        grid, labels = self._results.grid, {}
        if at and not (isinstance(at, Mapping) and grid.axes):
            raise InputError(
                f"at should map swept keys to values. This comparison sweeps {grid.keys or 'none'}."
            )
        for key, value in (at or {}).items():
            require_known(key, grid.axes, "swept key")
            equal = (label for label, number in (grid.numbers(key) or {}).items() if number == value)
            labels[key] = next(equal, label_of(value))
            require_known(labels[key], grid.axes[key], f"swept value of {key}")
        return labels

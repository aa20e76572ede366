"""A run's summary, scenario, tables and report, from its folder or from memory."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...configs.choices import require_known
from ...configs.errors import InputError
from ...configs.scenario import Scenario
from ...configs.settings import validate
from ..checker.check import add_missing_outcomes
from ..store.store import Store
from ..store.summary import summarise
from ..watch.folder_source import reading_run
from ..watch.regions import is_going, region_numbers
from ..watch.report.html import NOTEBOOK_SHARE, report_page
from .frames import frame
from .notebook import framed
from .run_tables import TABLES, read_rows

if TYPE_CHECKING:
    from pandas import DataFrame


class StoredRun:
    """What `open_run` returns for a run or a service.

    It holds nothing open, so it needs no closing, can be pickled, and follows a run that goes on.
    """

    def __init__(self, source: Path | bytes) -> None:
        """The bytes are those of a store that was in memory."""
        self._source = source if isinstance(source, bytes) else source.absolute()
        self._summary: tuple[object, dict[str, Any]] | None = None
        with self._reading() as store:
            self.scenario = validate(Scenario, store.get("scenario"), str(self.folder or "the run"))
            self._only_region = store.get("region")

    @property
    def folder(self) -> Path | None:
        return self._source if isinstance(self._source, Path) else None

    @property
    def summary(self) -> dict[str, Any]:
        """The object of `fusion run --json`, over the finished rounds."""
        with self._reading() as store:
            reached = store.get("run_id"), store.finished_rounds()
            if self._summary is None or self._summary[0] != reached:
                add_missing_outcomes(store.db, 1, store.finished_rounds())
                self._summary = reached, summarise(store, str(self.folder) if self.folder else None)
        return self._summary[1]

    @property
    def tables(self) -> tuple[str, ...]:
        """Every run has them all. Those that do not apply to it are empty."""
        return tuple(TABLES)

    def table(
        self,
        name: str,
        *,
        rounds: int | Iterable[int] | None = None,
        columns: Sequence[str] | None = None,
        regions: int | Iterable[int] | None = None,
    ) -> "DataFrame":
        """Only the `rounds`, `columns` and `regions` that are asked for are read."""
        require_known(name, TABLES, "table")
        dtypes = _chosen_columns(name, columns)
        if rounds is not None and "round" not in TABLES[name].dtypes:
            raise InputError(f"the table {name} is the same in all rounds, so leave out rounds.")
        if regions is not None and not TABLES[name].by_region:
            raise InputError(f"the table {name} is of the whole run, so leave out regions.")
        with self._reading() as store:
            numbers = _chosen("round", rounds, store.rounds())
            parts = _chosen("region", regions, region_numbers(store))
            return frame(dtypes, read_rows(store, name, list(dtypes), numbers, parts))

    def __repr__(self) -> str:
        place = f"in {self.folder}" if self.folder else "in memory"
        part = f"region {self._only_region} of a " if self._only_region else ""
        return f"<{part}run of {self.scenario.method}, seed {self.scenario.seed}, {place}>"

    def _repr_html_(self) -> str:
        alive = self.folder is not None and is_going(self.folder)
        with self._reading() as store:
            return framed(report_page(store, None, alive, NOTEBOOK_SHARE), "The report of a run")

    def _reading(self) -> AbstractContextManager[Store]:
        return _reading_copy(self._source) if isinstance(self._source, bytes) else reading_run(self._source)


@contextmanager
def _reading_copy(serialised: bytes) -> Iterator[Store]:
    with closing(sqlite3.connect(":memory:")) as db:
        db.deserialize(serialised)
        yield Store(db)


def _chosen_columns(table: str, columns: Sequence[str] | None) -> dict[str, str]:
    """Each with its type."""
    dtypes = TABLES[table].dtypes
    if columns is None:
        return dtypes
    wanted = list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]
    if not wanted:
        raise InputError("columns should name at least one column.")
    for column in wanted:
        require_known(column, dtypes, f"column of {table}")
    return {column: dtypes[column] for column in wanted}


def _chosen(noun: str, wanted: int | Iterable[int] | None, held: list[int]) -> list[int]:
    """Of the run's rounds, or of its regions."""
    if wanted is None:
        return held
    known, chosen = set(held), set[int]()
    for number in wanted if isinstance(wanted, Iterable) else [wanted]:
        if not isinstance(number, Integral):
            raise InputError(f"{noun}s should be a number or several, such as range(1, 4), not {wanted!r}.")
        if number not in known:
            has = f"It has {held[0]} to {held[-1]}." if held else "It has none yet."
            raise InputError(f"this run has no {noun} {number}. {has}")
        chosen.add(int(number))
    return sorted(chosen)

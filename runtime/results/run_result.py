"""What `run` returns."""

import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...configs.errors import InputError
from ..store.store import Store
from .stored_run import StoredRun

if TYPE_CHECKING:
    from pandas import DataFrame


class RunResult(dict[str, Any]):
    """A run's summary, which also leads to its tables and its report. It holds nothing open."""

    def __init__(self, summary: Any = (), source: Path | Store | None = None) -> None:
        """Code that copies a dict through its type gives no `source`."""
        super().__init__(summary)
        # A script may keep thousands of results, so a store in memory is packed.
        packed = zlib.compress(source.db.serialize(), 1) if isinstance(source, Store) else None
        self._source = source.absolute() if isinstance(source, Path) else packed

    def table(
        self,
        name: str,
        *,
        rounds: int | Iterable[int] | None = None,
        columns: Sequence[str] | None = None,
        regions: int | Iterable[int] | None = None,
    ) -> "DataFrame":
        """As that of `open_run`."""
        return self._opened().table(name, rounds=rounds, columns=columns, regions=regions)

    def _opened(self) -> StoredRun:
        if self._source is None:
            raise InputError("this is only a copy of a run's summary. Use what run() returned.")
        return StoredRun(zlib.decompress(self._source) if isinstance(self._source, bytes) else self._source)

    def _repr_html_(self) -> str | None:
        try:
            return self._opened()._repr_html_()
        except InputError:  # Its folder is gone, so the notebook shows the dict.
            return None

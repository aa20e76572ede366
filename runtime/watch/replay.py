"""Shows a recorded run again, at the pace at which its steps were played."""

from bisect import bisect_right
from itertools import accumulate
from pathlib import Path
from time import monotonic

from ...configs.errors import InputError
from ..store.folder import is_claimed
from .folder_source import FolderSource
from .overview_reader import Moment


class Replay(FolderSource):
    """A folder that shows only what its run had recorded by a moment, which moves on with the clock."""

    def __init__(self, folder: Path, speed: float) -> None:
        super().__init__(folder)
        with self.reading() as store:
            if store is None or is_claimed(folder):
                raise InputError(f"the run in {folder} is still going. Leave out --replay to watch it.")
            if store.get("service"):
                raise InputError(f"{folder} is a service's folder, and only a run can be replayed.")
            query = "SELECT round, stage, end_s - start_s AS took_s, messages FROM steps ORDER BY rowid"
            self._steps = store.db.execute(query).fetchall()
        self._starts_s = list(accumulate((step["took_s"] for step in self._steps), initial=0.0))
        self._ids_before = list(accumulate((step["messages"] for step in self._steps), initial=0))
        self._speed, self._began = speed, monotonic()

    def _moment(self) -> Moment | None:
        at_s = (monotonic() - self._began) * self._speed
        index = bisect_right(self._starts_s, at_s) - 1
        if index == len(self._steps):
            return None
        number, stage, took_s, messages = self._steps[index]
        share = (at_s - self._starts_s[index]) / took_s
        return Moment(number, stage, self._ids_before[index] + int(share * messages))

"""Watches a run through its folder, and only ever reads."""

import math
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from ...actors.profiles import AUCTIONEER
from ...configs.errors import InputError
from ..store.regions import regions_in
from ..store.store import Store
from .following import Follower
from .overview import Overview
from .overview_reader import Moment, OverviewReader
from .regions import is_going, looking_at, open_regions, pictured_regions, region_numbers
from .round_view import RoundView, read_round
from .selection import MessageRow, Selection
from .streets import Line, read_streets


class FolderSource:
    """Each answer comes from one transaction of each store, so it shows the run as it stood at one commit."""

    caveat = ""

    def __init__(self, folder: Path, wait: bool = False) -> None:
        """With `wait`, the folder need not hold a run yet."""
        self._folder, self._wait = folder, wait
        self._reader, self._lock = OverviewReader(), threading.Lock()
        self.notes: deque[str] = deque()
        self._follower = Follower()

    def check(self, actor: str | None, round_number: int | None) -> None:
        """Refuse a folder that holds no run, and a filter that can match nothing."""
        with self.reading() as store:
            if store is None:
                return
            known = [name for (name,) in store.db.execute("SELECT id FROM actors")]
            known += [AUCTIONEER] * bool(regions_in(store.db))
            rounds = math.inf if store.get("service") else store.get("scenario")["rounds"]
        if actor is not None and actor not in known:
            guess = (get_close_matches(actor, known, 1) or known)[0]
            raise InputError(f"this run has no actor '{actor}'. Its actors have names like {guess}.")
        if round_number is not None and round_number > rounds:
            raise InputError(f"this run has no round {round_number}: its last is {rounds}.")

    def overview(self) -> Overview | None:
        with self._lock:
            # Asked first: once the run has let go of the folder, all that it wrote can be read.
            alive, moment = is_going(self._folder), self._moment()
            with self.reading() as store:
                return self._reader.read(store, alive or moment is not None, moment) if store else None

    def round(self, number: int, region: int | None = None) -> RoundView | None:
        with self.reading() as store:
            if store is None:
                return None
            chosen = [region] if region in region_numbers(store) else pictured_regions(store)
            with open_regions(store, chosen) as regions:
                return read_round(store.db, number, regions)

    def streets(self) -> list[Line]:
        with self.reading() as store:
            return read_streets(store) if store else []

    def page(self, selection: Selection, offset: int, size: int) -> tuple[int, list[MessageRow]]:
        with self.reading() as store:
            return selection.page_of_run(store, offset, size) if store else (0, [])

    def news(self, selection: Selection) -> list[MessageRow] | None:
        moment = self._moment()
        with self.reading() as store:
            return (
                self._follower.news(store, selection, moment.last_ids if moment else None) if store else None
            )

    @contextmanager
    def reading(self) -> Iterator[Store | None]:
        """One consistent look. Between looks nothing stays open, so a stalled watcher holds nothing."""
        starting = self._wait or is_going(self._folder)
        try:
            store = Store.open(self._folder)
        except InputError:
            if not starting or self._has_a_store():
                raise
            yield None
            return
        with looking_at(store, self._folder):
            # A region on another node fills its store when its first round is over.
            if not (is_filled := bool(store.get("scenario"))) and not starting:
                raise InputError(
                    f"{self._folder} holds no round: its run ended before one was on record there."
                )
            yield store if is_filled else None

    def _has_a_store(self) -> bool:
        """Whether a run.db is there that no run is still making, so that waiting will not mend it."""
        return (self._folder / "run.db").exists() and not is_going(self._folder)

    def _moment(self) -> Moment | None:
        return None


@contextmanager
def reading_run(folder: Path) -> Iterator[Store]:
    """One consistent look, for a reader that does not wait for a run to begin."""
    with FolderSource(folder).reading() as store:
        if store is None:
            raise InputError(f"the run in {folder} is only starting.")
        yield store


def newest_run(parent: Path = Path("runs")) -> Path:
    stores = sorted(parent.glob("*/run.db"))
    if not stores:
        raise InputError(f"there is no run under {parent}/. Name a run folder.")
    return stores[-1].parent

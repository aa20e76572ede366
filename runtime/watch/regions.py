"""A run's regions as viewers read them. A run without regions is one region, whose store is the run's own."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ...actors.record import Record
from ...configs.errors import InputError
from ..store.folder import is_claimed
from ..store.regions import region_folder, region_name, regions_in
from ..store.store import Store

MAX_PICTURED_ES_TIMESLOTS = 2_000
"""ESs times timeslots in one picture of a round. They bring about 30,000 tasks and 450,000 messages."""
_MAX_PICTURED_REGIONS = 50
"""Their stores are open together."""

Regions = Mapping[int, sqlite3.Connection]
"""The stores of some regions, by their numbers."""


class RegionStanding(Record):
    """One region of a run. Its tasks and its welfare are of the finished rounds."""

    region: int
    bounds_m: tuple[float, float, float, float]
    """West, south, east and north of its ESs."""
    servers: int
    node: str
    """The address of the Ray node that played its latest round."""
    stage: str
    lost_rounds: int
    tasks: int
    offloaded: int
    offloaded_across: int
    """Tasks of its users that a provider of another region served."""
    welfare: float
    messages: int
    """Those that its actors sent."""


def region_numbers(store: Store) -> list[int]:
    return regions_in(store.db) or [store.get("region") or 1]


def is_going(folder: Path) -> bool:
    """Whether a living run writes to the folder, which may be that of one of its regions."""
    above = folder.resolve().parent
    return is_claimed(folder) or (above.name == "regions" and is_claimed(above.parent))


@contextmanager
def looking_at(store: Store, folder: Path) -> Iterator[None]:
    """One consistent look, after which the store is closed."""
    try:
        with closing(store.db):
            store.db.execute("BEGIN")
            yield
    except sqlite3.Error as error:
        raise InputError(f"{folder / 'run.db'} cannot be read: {error}.") from None


def each_region(store: Store, numbers: Iterable[int] | None = None) -> Iterator[tuple[int, Store]]:
    """Only one is open at a time, since a run may have more regions than a process may have files."""
    for number in region_numbers(store) if numbers is None else numbers:
        with _region(store, number) as own:
            yield number, own


@contextmanager
def open_regions(store: Store, numbers: Iterable[int]) -> Iterator[Regions]:
    with ExitStack() as stack:
        yield {number: stack.enter_context(_region(store, number)).db for number in numbers}


@contextmanager
def _region(store: Store, number: int) -> Iterator[Store]:
    if not store.db.execute("SELECT 1 FROM regions").fetchone():
        yield store
        return
    (path,) = store.db.execute("SELECT file FROM pragma_database_list WHERE name = 'main'").fetchone()
    folder = region_folder(Path(path).parent, number)
    if not (folder / "run.db").is_file():
        raise InputError(f"region {number} of this run is missing: there is no {folder / 'run.db'}.")
    with looking_at(own := Store.open(folder), folder):
        yield own


def pictured_regions(store: Store) -> list[int]:
    """The first ones, as many as one picture of a round has room for, and at least one."""
    numbers, servers = region_numbers(store)[:_MAX_PICTURED_REGIONS], _count_servers(store.db)
    room = MAX_PICTURED_ES_TIMESLOTS // store.get("scenario").get("time", {}).get("timeslots", 1)
    return [n for n in numbers if (room := room - servers.get(region_name(n), 0)) >= 0] or numbers[:1]


def _count_servers(db: sqlite3.Connection) -> dict[str, int]:
    return dict(db.execute("SELECT host, count(*) FROM actors WHERE kind = 'es' GROUP BY host").fetchall())


class RegionStandings:
    """Remembers the finished rounds, so that asking again costs only what is new."""

    def __init__(self) -> None:
        self._last_round = 0
        self._sums: dict[int, dict[str, float]] = {}

    def read(
        self, db: sqlite3.Connection, finished: int, messages: Mapping[int, int]
    ) -> list[RegionStanding]:
        """Up to the round `finished`, and in the one after it. None without regions."""
        if not (bounds_m := {number: own for number, *own in db.execute("SELECT * FROM regions")}):
            return []
        names = ("lost_rounds", "tasks", "offloaded", "offloaded_across", "welfare")
        self._sums = self._sums or {number: dict.fromkeys(names, 0) for number in bounds_m}
        query = "SELECT region, lost, figures, tallies FROM region_rounds WHERE round > ? AND round <= ?"
        for number, lost, figures, tallies in db.execute(query, (self._last_round, finished)).fetchall():
            new = json.loads(figures) | json.loads(tallies) | {"lost_rounds": lost}
            self._sums[number] = {name: so_far + new[name] for name, so_far in self._sums[number].items()}
        self._last_round = finished
        query = """SELECT region, node, iif(lost AND round > :finished, 'lost', stage) FROM region_rounds
                   WHERE round IN (:finished, :finished + 1) ORDER BY round"""
        latest = {number: own for number, *own in db.execute(query, {"finished": finished})}
        servers = _count_servers(db)
        return [
            RegionStanding.model_validate(
                {
                    "region": number,
                    "bounds_m": tuple(round(own, 1) for own in bounds_m[number]),
                    "servers": servers[region_name(number)],
                    **dict(zip(("node", "stage"), latest.get(number, ("", "")), strict=True)),
                    **sums,
                    "messages": messages.get(number, 0),
                }
            )
            for number, sums in self._sums.items()
        ]

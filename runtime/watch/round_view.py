"""One round as the page draws it: the map, the market and the curves."""

import json
import sqlite3
from collections import Counter, defaultdict
from typing import NamedTuple

from pydantic import Field

from ...actors.record import Record, omitted
from ..checker.providers import true_providers
from ..checker.records import RoundRows, Setting
from ..store.regions import regions_in
from .curves import Curves, delay_curves, read_interactions, signalling_curves
from .executions import TaskTiming, read_timings
from .joined_rows import JoinedRows, guests_of, joined_setting, served_across
from .outcomes import TaskGroup, read_outcomes
from .overview import thin
from .potential import OpeningRows, Potential
from .regions import Regions
from .streets import Line, read_drives
from .timed_view import TimedView, read_timed

_POTENTIAL_POINTS = 400


class MapServer(Record):
    id: str
    site: str
    x_m: float
    y_m: float
    slots: int
    used: int
    demand_tasks: int
    forecast_tasks: float | None


class MapVehicle(Record):
    id: str
    x_m: float
    y_m: float
    stops: list[str]
    legs: list[Line] = Field(default_factory=list)
    """With a road map, its way to each stop."""


class MapUav(Record):
    id: str
    site: str
    slots: int
    used: int


class MapUser(NamedTuple):
    user: int
    user_class: str
    x_m: float
    y_m: float
    provider: str | None


class Quote(NamedTuple):
    party: str
    tasks: int
    price: float | None


class Deal(NamedTuple):
    es: str
    vehicle: str
    tasks: int
    price: float
    delivered: int | None


class Planning(Record):
    """A vehicle's plans in a round, and how its ants fared on one problem."""

    vehicle: str
    ants: int
    exact: int
    other: int
    places: int
    progress: list[tuple[int, float, float]]
    """An iteration, the best utility until then, and the mean utility of its ants."""


class RoundView(Record):
    """What the page draws for one round."""

    round: int
    time: str
    finished: bool
    absent: list[str]
    servers: list[MapServer]
    vehicles: list[MapVehicle]
    uavs: list[MapUav]
    users: list[MapUser]
    bids: list[Quote]
    asks: list[Quote]
    contracts: list[Deal]
    planning: list[Planning] = Field(default_factory=list)
    priced: bool
    potential: list[tuple[int, float]]
    """How many moves were committed, and the potential after them."""
    doi_s: Curves
    ecoi_j: Curves
    delays: Curves
    latencies_s: Curves
    """For each class of user, the percentage of finished tasks that took at most so long."""
    outcomes: list[TaskGroup]
    timings: list[TaskTiming] = omitted([])
    """Only with `--execute`."""
    timed: TimedView | None = omitted(None)
    """Only in a world with time.

    `uavs`, `users` and `potential` are then empty, and `servers` count the whole round.
    """
    only_regions: list[int] = omitted([])
    """The regions that it has, if those are not all. It then has no `potential`."""
    across: list[int] = omitted([])
    """In a snapshot, the users whose provider is of another region."""


class _Placed(NamedTuple):
    """Who served whom."""

    used: Counter[str | None]
    uavs: list[MapUav]
    users: list[MapUser]
    potential: list[tuple[int, float]]
    timed: TimedView | None


def read_round(db: sqlite3.Connection, number: int, regions: Regions | None = None) -> RoundView | None:
    """A root needs the stores of the `regions` to picture. One on another node has only the ended rounds."""
    heading, all_regions = RoundRows(db, number).all("rounds"), regions_in(db)
    stores = {n: own for n, own in (regions or {1: db}).items() if RoundRows(own, number).all("rounds")}
    if not heading or not stores:
        return None
    only_regions = [int(own) for (own,) in db.execute("SELECT value FROM run WHERE key = 'region'")]
    only_regions += list(stores) if len(stores) < len(all_regions) else []
    setting, finished = joined_setting(stores.values()), heading[0]["figures"] is not None
    rows = JoinedRows([RoundRows(own, number) for own in stores.values()])
    placed = (_timed if setting.scenario.is_timed else _snapshot)(setting, rows, bool(only_regions))
    demand = {row["es"]: row["tasks"] for row in rows.all("demand")}
    forecasts = {row["es"]: row["tasks"] for row in rows.all("forecasts")}
    contracts = rows.all("contracts")
    stops: dict[str, list[str]] = defaultdict(list)
    for row in contracts:
        stops[row["vehicle"]].append(row["es"])
    drives = read_drives(rows)
    interactions = read_interactions(stores.values(), number)
    doi_s, ecoi_j = signalling_curves(interactions)
    latencies_s, outcomes = read_outcomes(stores.values(), number)
    return RoundView(
        round=number,
        time=heading[0]["time"],
        finished=finished,
        absent=list(dict.fromkeys(row["actor"] for row in rows.all("absent"))),
        servers=[
            MapServer(
                **{key: row[key] for key in ("id", "site", "x_m", "y_m", "slots")},
                used=placed.used[name],
                demand_tasks=demand[name],
                forecast_tasks=forecasts.get(name),
            )
            for name, row in setting.es.items()
        ],
        vehicles=[
            MapVehicle(id=name, x_m=row["x_m"], y_m=row["y_m"], stops=stops[name], legs=drives.get(name, []))
            for name, row in setting.vehicles.items()
        ],
        uavs=placed.uavs,
        users=placed.users,
        bids=[Quote(row["es"], row["tasks"], row["price"]) for row in rows.all("bids")],
        asks=[Quote(row["vehicle"], row["tasks"], row["price"]) for row in rows.all("asks")],
        contracts=[Deal(*(row[key] for key in Deal._fields)) for row in contracts],
        planning=[
            Planning(
                **{key: row[key] for key in ("vehicle", "ants", "exact", "other", "places")},
                progress=json.loads(row["progress"]),
            )
            for row in rows.all("plans")
        ],
        priced=setting.scenario.parts.scheduler.priced,
        potential=placed.potential,
        doi_s=doi_s,
        ecoi_j=ecoi_j,
        delays=delay_curves(interactions),
        latencies_s=latencies_s,
        outcomes=outcomes,
        timings=read_timings(db, number),
        timed=placed.timed,
        only_regions=only_regions,
        across=[] if placed.timed else served_across(rows),
    )


def _snapshot(setting: Setting, joined: JoinedRows, is_part: bool) -> _Placed:
    """A part of a run has no potential, which depends on the users beyond its borders."""
    rows = JoinedRows([OpeningRows(part.db, part.number) for part in joined.parts])
    places = {row["user"]: row["provider"] for row in rows.all("assignments")}
    climb: list[float] = []
    if is_part and places:
        providers = true_providers(setting, joined)
    else:
        potential = Potential(setting, rows)
        climb = [0.0, *(value for _, value in potential.climb())]
        providers, places = potential.providers, places or potential.places
    used = Counter[str | None]([*places.values(), *guests_of(rows, places)])
    uavs = [
        MapUav(id=name, site=site, slots=slots, used=used[name])
        for name, site, slots, airborne in providers
        if airborne
    ]
    users = [
        MapUser(u["user"], u["user_class"], round(u["x_m"], 1), round(u["y_m"], 1), places.get(u["user"]))
        for u in rows.all("users")
    ]
    return _Placed(
        used, uavs, users, [] if is_part else thin(list(enumerate(climb)), _POTENTIAL_POINTS), None
    )


def _timed(setting: Setting, rows: JoinedRows, is_part: bool) -> _Placed:
    """It has no potential, which would need every link of every timeslot to be read."""
    timed = read_timed(setting, rows, is_part)
    used = {es: sum(own.used[at] for own in timed.timeslots) for at, es in enumerate(setting.es)}
    return _Placed(Counter[str | None](used), [], [], [], timed)

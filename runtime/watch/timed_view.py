"""What a round's picture gains in a world with time: its timeslots, and the tracks through them."""

import math
import sqlite3
from collections import Counter
from typing import NamedTuple

from ...actors.record import Record
from ..checker.records import RoundRows, Setting
from ..store.demand import read_forecasts
from .tracks import VehicleTrack, read_tracks


class Sighting(NamedTuple):
    """A user in the middle of a timeslot."""

    user: int
    is_machine: int
    x_m: int
    y_m: int
    provider: int
    """Its place in `providers`, or -1 without one."""
    handed_over_from: int
    """Likewise. It is -1 unless this is a handover."""


class TimeslotView(Record):
    """Who served whom in one timeslot. Lists by ES are in the order of `servers`."""

    users: list[Sighting]
    handovers: int
    demand_tasks: list[int]
    """By ES."""
    used: list[int]
    """By ES."""
    uavs: list[tuple[int, str, int, int]]
    """Of each UAV on station: its place in `providers`, its site, its slots, and how many are used."""


class TimedView(Record):
    """A round's course in a world with time."""

    providers: list[str]
    timeslots: list[TimeslotView]
    """Those that have ended."""
    one_user_in: int = 1
    """Above 1, `users` has only those whose number is a multiple of it. Counts are of all."""
    forecasts: dict[str, list[float]]
    """Each ES's tasks by timeslot."""
    tracks: list[VehicleTrack]
    absent_from: dict[str, int]
    """The first timeslot without each lost actor that has not come back."""
    bid_windows: list[tuple[int, int]]
    """The first and the last timeslot of each of `bids`, whose tasks are slots times timeslots."""
    contract_windows: list[tuple[int, int]]
    """Likewise of `contracts`."""

    def thinned(self, sightings: int) -> "TimedView":
        """With about so many. The users who remain are the same in each timeslot."""
        step = math.ceil(sum(len(own.users) for own in self.timeslots) / sightings)
        if step <= 1:
            return self
        timeslots = [
            own.model_copy(update={"users": [seen for seen in own.users if not seen.user % step]})
            for own in self.timeslots
        ]
        return self.model_copy(update={"timeslots": timeslots, "one_user_in": step})


def read_timed(setting: Setting, rows: RoundRows) -> TimedView:
    db, number, last = rows.db, rows.number, len(setting.timeslots)
    index = {name: at for at, name in enumerate((*setting.es, *setting.owners))}
    before, timeslots = _providers(db, number - 1, last, index), []
    for timeslot in range(1, len(rows.all("timeslots")) + 1):
        now = _providers(db, number, timeslot, index)
        timeslots.append(_read_timeslot(setting, rows.at(timeslot), index, now, before))
        before = now

    def windows(table: str) -> list[tuple[int, int]]:
        return [(row["first_timeslot"] or 1, row["last_timeslot"] or last) for row in rows.all(table)]

    forecasts = read_forecasts(db, number, last)
    return TimedView(
        providers=list(index),
        timeslots=timeslots,
        forecasts={es: [round(tasks, 1) for tasks in own] for es, own in forecasts.items()},
        tracks=read_tracks(setting, rows),
        absent_from={row["actor"]: max(1, row["timeslot"]) for row in rows.all("absent") if not row["back"]},
        bid_windows=windows("bids"),
        contract_windows=windows("contracts"),
    )


def _providers(db: sqlite3.Connection, number: int, timeslot: int, index: dict[str, int]) -> dict[int, int]:
    """The record is what devices reported, so it may name a provider that does not exist."""
    query = "SELECT user, provider FROM assignments WHERE round = ? AND timeslot = ?"
    return {user: index[name] for user, name in db.execute(query, (number, timeslot)) if name in index}


def _read_timeslot(
    setting: Setting, rows: RoundRows, index: dict[str, int], now: dict[int, int], before: dict[int, int]
) -> TimeslotView:
    left = {user: before[user] for user, provider in now.items() if before.get(user, provider) != provider}
    query = """SELECT user, user_class = 'machine', x_m, y_m, user_group FROM users
               WHERE round = ? AND timeslot = ?"""
    users = rows.db.execute(query, (rows.number, rows.timeslot)).fetchall()
    cells, used = Counter(row[-1] for row in users), Counter(now.values())
    return TimeslotView.model_construct(  # Validating a city's users would take longer than reading them.
        users=[
            Sighting(user, is_machine, round(x_m), round(y_m), now.get(user, -1), left.get(user, -1))
            for user, is_machine, x_m, y_m, _ in users
        ],
        handovers=len(left),
        demand_tasks=[cells[es.replace("es", "group", 1)] for es in setting.es],
        used=[used[index[es]] for es in setting.es],
        uavs=[
            (index[name], site, slots, used[index[name]])
            for _, name, site, slots, _ in rows.all("providers")
            if name in setting.owners and setting.knows(site)
        ],
    )

"""What a round's picture gains in a world with time: its timeslots, and the tracks through them."""

import json
import math
from collections import Counter
from typing import NamedTuple

from ...actors.record import Record, omitted
from ..checker.records import Setting
from ..store.demand import read_forecasts
from .joined_rows import JoinedRows, guests_of, served_across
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
    across: list[int] = omitted([])
    """The users whose provider is of another region."""


class TimedView(Record):
    """A round's course in a world with time."""

    providers: list[str]
    """The ESs, then the UAVs, and then those of regions that are not in the picture."""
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


def read_timed(setting: Setting, rows: JoinedRows, is_part: bool) -> TimedView:
    number, last = rows.number, len(setting.timeslots)
    query = """SELECT DISTINCT provider FROM assignments
               WHERE provider NOT NULL AND (round = ?1 OR round = ?1 - 1 AND timeslot = ?2)"""
    named = sorted(name for (name,) in rows.query(query, number, last)) if is_part else []
    index = {name: at for at, name in enumerate(dict.fromkeys((*setting.es, *setting.owners, *named)))}
    before, timeslots = _providers(rows, number - 1, last, index), []
    for timeslot in range(1, min(len(part.all("timeslots")) for part in rows.parts) + 1):
        now = _providers(rows, number, timeslot, index)
        own = _read_timeslot(setting, at := rows.at(timeslot), index, now, before)
        timeslots.append(_with_all_handovers(own, at) if is_part else own)
        before = now

    def windows(table: str) -> list[tuple[int, int]]:
        return [(row["first_timeslot"] or 1, row["last_timeslot"] or last) for row in rows.all(table)]

    forecasts = {es: own for part in rows.parts for es, own in read_forecasts(part.db, number, last).items()}
    return TimedView(
        providers=list(index),
        timeslots=timeslots,
        forecasts={es: [round(tasks, 1) for tasks in own] for es, own in forecasts.items()},
        tracks=read_tracks(setting, rows),
        absent_from={row["actor"]: max(1, row["timeslot"]) for row in rows.all("absent") if not row["back"]},
        bid_windows=windows("bids"),
        contract_windows=windows("contracts"),
    )


def _with_all_handovers(view: TimeslotView, rows: JoinedRows) -> TimeslotView:
    """Only the check knows who has served a user who comes from beyond the picture."""
    texts = [row["figures"] for row in rows.all("timeslots")]
    if not all(texts):
        return view
    return view.model_copy(update={"handovers": sum(json.loads(text)["handovers"] for text in texts)})


def _providers(rows: JoinedRows, number: int, timeslot: int, index: dict[str, int]) -> dict[int, int]:
    """The record is what devices reported, so it may name a provider that does not exist."""
    query = "SELECT user, provider FROM assignments WHERE round = ? AND timeslot = ?"
    return {user: index[name] for user, name in rows.query(query, number, timeslot) if name in index}


def _read_timeslot(
    setting: Setting, rows: JoinedRows, index: dict[str, int], now: dict[int, int], before: dict[int, int]
) -> TimeslotView:
    left = {user: before[user] for user, provider in now.items() if before.get(user, provider) != provider}
    query = """SELECT user, user_class = 'machine', x_m, y_m, user_group FROM users
               WHERE round = ? AND timeslot = ?"""
    users = rows.query(query, rows.number, rows.timeslot)
    cells, used = Counter(row[-1] for row in users), Counter(now.values())
    used.update(index[name] for name in guests_of(rows, (user for user, *_ in users)))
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
        across=served_across(rows),
    )

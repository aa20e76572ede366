"""The rows of the run store that describe one round."""

import json
import math
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from ...configs.scenario import Scenario

Row = sqlite3.Row
_BY_TIMESLOT = {"users", "links", "uav_links", "depot_links", "providers", "holders", "assignments"}
_BY_TIMESLOT |= {"moves", "slot_sales", "outcomes", "timeslots", "reported_stations"}


@dataclass(frozen=True)
class Setting:
    """What stays the same in every round."""

    scenario: Scenario
    es: dict[str, Row]
    vehicles: dict[str, Row]
    owners: dict[str, str]
    """The vehicle of each UAV."""
    format_1_rounds: int
    """Up to this round the store has no slot prices, and no notice was timed."""
    format_2_rounds: int
    """Up to this round needs were cut to the largest vehicle, and UAVs wore only by their tasks."""
    stations: dict[str, str]
    task_worths: list[float]
    round_s: float = 0
    airframes: dict[str, Row] = field(default_factory=dict)
    """These two only in a world with time."""
    executes: bool = False

    @property
    def timeslots(self) -> range:
        return range(1, self.scenario.time.timeslots + 1)

    @property
    def timeslot_s(self) -> float:
        return self.round_s / len(self.timeslots)

    @property
    def hardware_cost(self) -> float:
        """Of all ESs in one timeslot."""
        return self.scenario.es.hardware_cost * len(self.es) / len(self.timeslots)

    def knows(self, site: str) -> bool:
        return site in self.es or site in self.vehicles

    def site(self, name: str) -> Row:
        """An ES, or a vehicle for its depot."""
        return self.es.get(name) or self.vehicles[name]

    def stop(self, name: str) -> Row:
        """The same, but with a table of times a depot is the ES at which it lies."""
        return self.es.get(name) or self.site(self.vehicles[name]["depot_es"] or name)

    @cached_property
    def uavs_of(self) -> dict[str, list[str]]:
        uavs: dict[str, list[str]] = {vehicle: [] for vehicle in self.vehicles}
        for uav, vehicle in self.owners.items():
            uavs[vehicle].append(uav)
        return uavs

    def take_off_cost(self, vehicle: Row, slots: int | None = None) -> float:
        """A UAV's flight, and the wear of all its slots. In a world with time, the least for one timeslot."""
        flight_j = vehicle["uav_fly_power_w"] * self.scenario.uavs.flight_s
        if frame := self.airframes.get(vehicle["id"]):
            flight_j = frame["hover_w"] * min(2 * frame["climb_s"], self.timeslot_s)
        wear = vehicle["slot_cost"] * (vehicle["uav_slots"] if slots is None else slots)
        return float(self.scenario.market.energy_price * flight_j + wear)

    @classmethod
    def read(cls, db: sqlite3.Connection) -> "Setting":
        run = {key: json.loads(value) for key, value in db.execute("SELECT key, value FROM run")}
        return cls(
            Scenario.model_validate(run["scenario"]),
            *_parties(db),
            run.get("format_1_rounds", 0),
            run.get("format_2_rounds", 0),
            dict(db.execute("SELECT uav, site FROM stations").fetchall()),
            run.get("task_worths", []),
            run.get("round_s", 0),
            {row["vehicle"]: row for row in db.execute("SELECT * FROM airframes")},
            run.get("executes", False),
        )


def _parties(db: sqlite3.Connection) -> tuple[dict[str, Row], dict[str, Row], dict[str, str]]:
    return (
        {row["id"]: row for row in db.execute("SELECT * FROM es")},
        {row["id"]: row for row in db.execute("SELECT * FROM vehicles")},
        {row["id"]: row["vehicle"] for row in db.execute("SELECT * FROM uavs")},
    )


@dataclass(frozen=True)
class Border:
    """What the check of one region needs from the others, for one round."""

    db: sqlite3.Connection
    """A store of guests: foreign providers that its users reach, and foreign users at those or at its own.

    Their capacities, tasks and links are from the world, and only who serves whom is a neighbour's word.
    """
    answers: Mapping[tuple[str, str, str], int]
    """How many answers guests have sent into the region, by sender, receiver and kind."""
    newcomers: Mapping[int, Mapping[int, str]]
    """By timeslot, the last provider of each user who has just walked in from another region."""

    @cached_property
    def parties(self) -> tuple[dict[str, Row], dict[str, Row], dict[str, str]]:
        return _parties(self.db)


@dataclass(frozen=True)
class RoundRows:
    """It reads each table once, when that is first asked for."""

    db: sqlite3.Connection
    number: int
    timeslot: int | None = None
    """With one, it has only that timeslot's rows of the tables that go by timeslot."""
    border: Border | None = None
    _read: dict[str, list[Row]] = field(default_factory=dict, compare=False)

    @cached_property
    def absent(self) -> set[str]:
        now, rows = self.timeslot, self.all("absent")
        return {row["actor"] for row in rows if not now or row["timeslot"] <= now < (row["back"] or math.inf)}

    @cached_property
    def before(self) -> "RoundRows":
        """The last round that was played. A service skips those that pass while it is down."""
        query = "SELECT coalesce(max(round), 0) FROM rounds WHERE round < ?"
        return RoundRows(self.db, self.db.execute(query, (self.number,)).fetchone()[0])

    def at(self, timeslot: int) -> "RoundRows":
        return RoundRows(self.db, self.number, timeslot, self.border)

    def previous(self, timeslots: int) -> "RoundRows":
        """The timeslot before this one, which may be the last of the round before."""
        return (
            self.at(self.timeslot - 1)
            if self.timeslot and self.timeslot > 1
            else RoundRows(self.db, self.number - 1, timeslots)
        )

    def all(self, table: str) -> list[Row]:
        if table not in self._read:
            within = f" AND timeslot = {self.timeslot:d}" if self.timeslot and table in _BY_TIMESLOT else ""
            query = f"SELECT * FROM {table} WHERE round = ?{within}"
            self._read[table] = self.db.execute(query, (self.number,)).fetchall()
        return self._read[table]

    def by(self, table: str, key: str) -> dict[str, Row]:
        return {row[key]: row for row in self.all(table)}

    def count_own(self, table: str) -> int:
        """Rows of guests come after so many."""
        return len(self.all(table))

    def with_guests(self, setting: Setting) -> tuple[Setting, "RoundRows"]:
        """Both as they are, unless this is a region."""
        if self.border is None:
            return setting, self
        es, vehicles, owners = self.border.parties
        wide = replace(
            setting, es=setting.es | es, vehicles=setting.vehicles | vehicles, owners=setting.owners | owners
        )
        return wide, _WithGuests(self, RoundRows(self.border.db, self.number, self.timeslot))


class _WithGuests(RoundRows):
    def __init__(self, own: RoundRows, guests: RoundRows) -> None:
        super().__init__(own.db, own.number, own.timeslot)
        self._own, self._guests = own, guests

    def all(self, table: str) -> list[Row]:
        return self._own.all(table) + self._guests.all(table)

    def count_own(self, table: str) -> int:
        return len(self._own.all(table))


def exceeds(value: float, limit: float) -> bool:
    """Whether a value is over its limit by more than rounding explains."""
    return value - limit > 1e-7 * max(1.0, abs(limit))


def differs(claim: float, truth: float) -> bool:
    return exceeds(claim, truth) or exceeds(truth, claim)

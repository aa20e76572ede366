"""The rows of the run store that describe one round."""

import json
import sqlite3
from dataclasses import dataclass
from functools import cached_property

from ...configs.scenario import Scenario

Row = sqlite3.Row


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

    @cached_property
    def uavs_of(self) -> dict[str, list[str]]:
        uavs: dict[str, list[str]] = {vehicle: [] for vehicle in self.vehicles}
        for uav, vehicle in self.owners.items():
            uavs[vehicle].append(uav)
        return uavs

    @classmethod
    def read(cls, db: sqlite3.Connection) -> "Setting":
        (scenario,) = db.execute("SELECT value FROM run WHERE key = 'scenario'").fetchone()
        (old_rounds,) = db.execute("SELECT total(value) FROM run WHERE key = 'format_1_rounds'").fetchone()
        return cls(
            Scenario.model_validate(json.loads(scenario)),
            {row["id"]: row for row in db.execute("SELECT * FROM es")},
            {row["id"]: row for row in db.execute("SELECT * FROM vehicles")},
            {row["id"]: row["vehicle"] for row in db.execute("SELECT * FROM uavs")},
            int(old_rounds),
        )


@dataclass(frozen=True)
class RoundRows:
    db: sqlite3.Connection
    number: int

    @cached_property
    def absent(self) -> set[str]:
        return {row["actor"] for row in self.all("absent")}

    def all(self, table: str) -> list[Row]:
        return self.db.execute(f"SELECT * FROM {table} WHERE round = ?", (self.number,)).fetchall()

    def by(self, table: str, key: str) -> dict[str, Row]:
        return {row[key]: row for row in self.all(table)}


def exceeds(value: float, limit: float) -> bool:
    """Whether a value is over its limit by more than rounding explains."""
    return value - limit > 1e-7 * max(1.0, abs(limit))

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
    format_2_rounds: int
    """Up to this round needs were cut to the largest vehicle, and UAVs wore only by their tasks."""
    stations: dict[str, str]
    task_worths: list[float]

    @cached_property
    def uavs_of(self) -> dict[str, list[str]]:
        uavs: dict[str, list[str]] = {vehicle: [] for vehicle in self.vehicles}
        for uav, vehicle in self.owners.items():
            uavs[vehicle].append(uav)
        return uavs

    def take_off_cost(self, vehicle: Row, slots: int | None = None) -> float:
        """A UAV's flight, and the wear of all its slots."""
        flight_j = vehicle["uav_fly_power_w"] * self.scenario.uavs.flight_s
        wear = vehicle["slot_cost"] * (vehicle["uav_slots"] if slots is None else slots)
        return float(self.scenario.market.energy_price * flight_j + wear)

    @classmethod
    def read(cls, db: sqlite3.Connection) -> "Setting":
        run = {key: json.loads(value) for key, value in db.execute("SELECT key, value FROM run")}
        return cls(
            Scenario.model_validate(run["scenario"]),
            {row["id"]: row for row in db.execute("SELECT * FROM es")},
            {row["id"]: row for row in db.execute("SELECT * FROM vehicles")},
            {row["id"]: row["vehicle"] for row in db.execute("SELECT * FROM uavs")},
            run.get("format_1_rounds", 0),
            run.get("format_2_rounds", 0),
            dict(db.execute("SELECT uav, site FROM stations").fetchall()),
            run.get("task_worths", []),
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

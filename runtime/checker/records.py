"""The rows of the run store that describe one round."""

import json
import sqlite3
from dataclasses import dataclass

from ...configs.scenario import Scenario

Row = sqlite3.Row


@dataclass(frozen=True)
class Setting:
    """What stays the same in every round."""

    scenario: Scenario
    es: dict[str, Row]
    vehicles: dict[str, Row]
    owners: dict[str, str]

    @classmethod
    def read(cls, db: sqlite3.Connection) -> "Setting":
        (scenario,) = db.execute("SELECT value FROM run WHERE key = 'scenario'").fetchone()
        return cls(
            Scenario.model_validate(json.loads(scenario)),
            {row["id"]: row for row in db.execute("SELECT * FROM es")},
            {row["id"]: row for row in db.execute("SELECT * FROM vehicles")},
            {row["id"]: row["vehicle"] for row in db.execute("SELECT * FROM uavs")},
        )


@dataclass(frozen=True)
class RoundRows:
    db: sqlite3.Connection
    number: int

    def all(self, table: str) -> list[Row]:
        return self.db.execute(f"SELECT * FROM {table} WHERE round = ?", (self.number,)).fetchall()

    def by(self, table: str, key: str) -> dict[str | int, Row]:
        return {row[key]: row for row in self.all(table)}


def exceeds(value: float, limit: float) -> bool:
    """Whether a value is over its limit by more than rounding explains."""
    return value - limit > 1e-7 * max(1.0, abs(limit))

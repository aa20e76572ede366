"""A run's clock in a world with time, and its demand against supply in each timeslot."""

import json
import sqlite3
from typing import NamedTuple

from ...actors.record import Record
from ..store.demand import demand_sums


class Balance(NamedTuple):
    """Demand and supply of all sites in one timeslot."""

    round: int
    timeslot: int
    tasks: int
    forecast_tasks: float | None
    es_slots: int
    uav_slots: int
    offloaded: int
    offloaded_to_uavs: int
    handovers: int


class Day(Record):
    """The course of a run in a world with time."""

    start: str
    """When the first round begins, on the world's clock. Empty until then."""
    round_s: float
    timeslots: int
    """In each round."""
    timeslots_done: int
    """Of the latest round."""
    balances: list[Balance]
    """Of the finished rounds. A long run has only some, evenly spread."""


def read_balances(db: sqlite3.Connection, number: int) -> list[Balance]:
    """A snapshot has none, and nor has a round under way."""
    query = "SELECT timeslot, figures FROM timeslots WHERE round = ? AND figures NOT NULL ORDER BY timeslot"
    rows = db.execute(query, (number,)).fetchall()
    forecasts = demand_sums(db, number, len(rows)).timeslot_forecasts if rows else []
    balances = []
    for timeslot, text in rows:
        forecast = round(forecasts[timeslot - 1], 1) if forecasts else None
        figures = json.loads(text) | {"round": number, "timeslot": timeslot, "forecast_tasks": forecast}
        balances.append(Balance(*(figures[name] for name in Balance._fields)))
    return balances

"""A round's demand and its forecasts, from a store that holds them or from the root of a run in regions."""

import json
import sqlite3
from typing import NamedTuple


class DemandSums(NamedTuple):
    """Of all ESs in one round."""

    demand_tasks: int
    forecast_tasks: float
    timeslot_forecasts: list[float]
    """Empty if no ES made a forecast."""


def read_forecasts(db: sqlite3.Connection, number: int, timeslots: int) -> dict[str, list[float]]:
    """Each ES's tasks by timeslot. If it did not say when they come, they are spread evenly."""
    forecasts = {}
    for es, tasks, text in db.execute(
        "SELECT es, tasks, timeslots FROM forecasts WHERE round = ?", (number,)
    ):
        told = json.loads(text or "[]")
        forecasts[es] = told if len(told) == timeslots else [tasks / timeslots] * timeslots
    return forecasts


def demand_sums(db: sqlite3.Connection, number: int, timeslots: int) -> DemandSums:
    """A root has them among the tallies of those regions that have finished the round."""
    query = "SELECT tallies FROM region_rounds WHERE round = ? AND tallies NOT NULL"
    if parts := [json.loads(text) for (text,) in db.execute(query, (number,))]:
        demand, forecast = (sum(own[name] for own in parts) for name in ("demand_tasks", "forecast_tasks"))
        by_timeslot = [own["timeslot_forecasts"] for own in parts if own["timeslot_forecasts"]]
    else:
        query = """SELECT (SELECT coalesce(sum(tasks), 0) FROM demand WHERE round = :round),
                          (SELECT total(tasks) FROM forecasts WHERE round = :round)"""
        demand, forecast = db.execute(query, {"round": number}).fetchone()
        by_timeslot = list(read_forecasts(db, number, timeslots).values()) if timeslots else []
    return DemandSums(demand, forecast, [sum(own) for own in zip(*by_timeslot, strict=True)])

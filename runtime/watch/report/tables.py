"""A run's messages, contracts, assignments and outcomes as CSV, and more where it has time or real tasks."""

import csv
import io
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from ....edge.files import whole_file
from ...checker.check import add_missing_outcomes
from ...checker.records import Setting
from ...store.demand import demand_sums
from ...store.regions import regions_in
from ...store.store import Store
from ..regions import each_region
from ..tasks import by_task
from .spreadsheet import as_text

Table = Iterator[Sequence[object]]
"""The heading, and then the rows."""

_MESSAGES = "SELECT * FROM messages WHERE round = :round ORDER BY id"
_REGIONS_MESSAGES = _MESSAGES.replace("*", "*, :region AS region")
_CONTRACTS = """SELECT round, contracts.es, site, vehicle, stop, tasks, contracts.price, delivered, paid,
                       first_timeslot, last_timeslot, launch
                FROM contracts JOIN es ON es.id = contracts.es
                WHERE round = :round ORDER BY vehicle, stop"""
_FLIGHTS = """SELECT flights.*, vehicle FROM flights JOIN uavs ON uavs.id = uav
              WHERE round = :round ORDER BY flights.rowid"""
_ASSIGNMENT = ("round", "user", "user_class", "x_m", "y_m", "state", "provider", "site", "timeslot")
_OUTCOME = (
    *("round", "user", "latency_s", "energy_j", "gain", "paid", "missed", "user_class"),
    *("deadline_s", "state", "provider", "timeslot"),
)
_FIGURES = ("tasks", "es_slots", "uav_slots", "offloaded", "offloaded_to_uavs", "handovers", "online_welfare")


def write_tables(store: Store, folder: Path, rounds: range) -> list[Path]:
    add_missing_outcomes(store.db, rounds.start, rounds.stop - 1)
    setting = Setting.read(store.db)
    tables = {
        "messages": _queried(store, _REGIONS_MESSAGES if regions_in(store.db) else _MESSAGES, rounds),
        "contracts": _queried(store, _CONTRACTS, rounds),
        "assignments": _tasks(store, setting, rounds, "assignments", _ASSIGNMENT),
        "outcomes": _tasks(store, setting, rounds, "outcomes", _OUTCOME),
    }
    if setting.scenario.is_timed:
        tables["flights"] = _queried(store, _FLIGHTS, rounds)
        tables["timeslots"] = _timeslots(store.db, setting, rounds)
    for name in ("executions",) * setting.executes + ("payloads", "clients") * setting.scenario.serve.active:
        tables[name] = _queried(store, f"SELECT * FROM {name} WHERE round = :round", rounds)
    return [_write(folder / f"{name}.csv", table) for name, table in tables.items()]


def _queried(store: Store, query: str, rounds: range) -> Table:
    yield [column[0] for column in store.db.execute(query, {"round": 0, "region": 0}).description]
    for number in rounds:
        for region, own in each_region(store):
            yield from own.db.execute(query, {"round": number, "region": region})


def _tasks(store: Store, setting: Setting, rounds: range, table: str, columns: Sequence[str]) -> Table:
    yield columns
    query = "SELECT timeslot, provider, site FROM providers WHERE round = ?"
    for number in rounds:
        # A user's provider may be of another region.
        sites = {row[:2]: row[2] for _, own in each_region(store) for row in own.db.execute(query, (number,))}
        for _, own in each_region(store):
            users, assignments = by_task(own.db, number, "users"), by_task(own.db, number, "assignments")
            for task, row in sorted(by_task(own.db, number, table).items()):
                cells = {**users[task], **assignments[task], **row}
                site = sites.get((cells["timeslot"], cells["provider"]))
                cells["site"] = setting.es[site]["site"] if site in setting.es else site
                yield [cells[name] for name in columns]


def _timeslots(db: sqlite3.Connection, setting: Setting, rounds: range) -> Table:
    """Those of a round that did not end have no figures."""
    yield "round", "timeslot", "time", "converged", "forecast_tasks", *_FIGURES
    query = (
        "SELECT timeslots.*, time FROM timeslots JOIN rounds USING (round) WHERE round = ? ORDER BY timeslot"
    )
    for number in rounds:
        forecasts = demand_sums(db, number, len(setting.timeslots)).timeslot_forecasts
        for row in db.execute(query, (number,)):
            before, figures = row["timeslot"] - 1, json.loads(row["figures"] or "{}")
            start = datetime.fromisoformat(row["time"]) + timedelta(seconds=before * setting.timeslot_s)
            forecast = round(forecasts[before], 3) if forecasts else None
            yield (
                number,
                before + 1,
                start.isoformat(),
                row["converged"],
                forecast,
                *map(figures.get, _FIGURES),
            )


def _write(path: Path, table: Iterable[Sequence[object]]) -> Path:
    # Without a byte-order mark, Excel reads names in a local code page.
    with whole_file(path) as binary:
        file = io.TextIOWrapper(binary, "utf-8-sig", newline="")
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(map(as_text, row) for row in table)
        file.detach()
    return path

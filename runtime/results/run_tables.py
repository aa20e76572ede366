"""The tables of a run that Python is promised. All else in the store is private."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from ..checker.check import add_missing_outcomes
from ..checker.records import Setting
from ..store.store import Store
from ..watch.regions import each_region
from ..watch.tasks import by_task

Rows = Iterator[Sequence[Any]]
Reader = Callable[[sqlite3.Connection, int], Iterable[dict[str, Any]]]
"""Gives the rows of one round. A column that a row lacks is missing there."""

_SIGNALLING = ("messages", "doi_s", "ecoi_j")
_DTYPES = {
    "": "float64",
    "text": "string",
    "int": "int64",
    "int?": "Int64",
    "bool": "bool",
    "bool?": "boolean",
    "time": "datetime64[us]",
}


class Table(NamedTuple):
    """One promised table: its columns, and where their values come from."""

    columns: str
    """Each is NAME:TYPE, and a float if it has no type. A type with a question mark may be missing."""
    reader: Reader | None = None
    """Without one, these are columns of the store's table of the same name."""
    in_root: bool = False
    """Whether the root of a run in regions holds it, and not the regions' stores."""

    @property
    def by_region(self) -> bool:
        return not self.in_root or "region" in self.dtypes

    @property
    def dtypes(self) -> dict[str, str]:
        parts = (column.partition(":") for column in self.columns.split())
        return {name: _DTYPES[kind] for name, _, kind in parts}


def read_rows(
    store: Store, name: str, columns: Sequence[str], rounds: Sequence[int], regions: Sequence[int]
) -> Rows:
    """Round by round, and within a round region by region."""
    table = TABLES[name]
    by_round = "round" in table.dtypes
    cells = ", ".join(":region" if column == "region" else column for column in columns)
    query = f"SELECT {cells} FROM {name}" + " WHERE round = :round" * by_round
    for number in rounds if by_round else [0]:
        for region, own in [(0, store)] if table.in_root else each_region(store, regions):
            if not table.reader:
                yield from own.db.execute(query, {"round": number, "region": region})
                continue
            for row in table.reader(own.db, number):
                if row.setdefault("region", region) in regions or not table.by_region:
                    yield [row.get(column) for column in columns]


def _of_round(db: sqlite3.Connection, table: str, number: int) -> list[dict[str, Any]]:
    return [dict(row) for row in db.execute(f"SELECT * FROM {table} WHERE round = ?", (number,))]


def _rounds(db: sqlite3.Connection, number: int) -> Iterator[dict[str, Any]]:
    for row in _of_round(db, "rounds", number):
        violations = row["violations"] and len(json.loads(row["violations"]))
        checked = {"finished": row["figures"] is not None, "violations": violations}
        yield row | json.loads(row["figures"] or "{}") | checked


def _regions(db: sqlite3.Connection, number: int) -> Iterator[dict[str, Any]]:
    query = f"SELECT region, {', '.join(f'sum({own}) AS {own}' for own in _SIGNALLING)} FROM message_sums"
    sums = {row["region"]: dict(row) for row in db.execute(f"{query} WHERE round = ? GROUP BY 1", (number,))}
    for row in _of_round(db, "region_rounds", number):
        figures = json.loads(row["tallies"] or "{}") | json.loads(row["figures"] or "{}")
        yield row | figures | sums.get(row["region"], dict.fromkeys(_SIGNALLING, 0))


def _timeslots(db: sqlite3.Connection, number: int) -> Iterator[dict[str, Any]]:
    if rows := _of_round(db, "timeslots", number):
        start = datetime.fromisoformat(_of_round(db, "rounds", number)[0]["time"])
        length = timedelta(seconds=Setting.read(db).timeslot_s)
        for row in rows:
            yield row | json.loads(row["figures"] or "{}") | {"time": start + (row["timeslot"] - 1) * length}


def _demand(db: sqlite3.Connection, number: int) -> Iterator[dict[str, Any]]:
    forecasts = {row["es"]: row["tasks"] for row in _of_round(db, "forecasts", number)}
    return (row | {"forecast": forecasts.get(row["es"])} for row in _of_round(db, "demand", number))


def _outcomes(db: sqlite3.Connection, number: int) -> Iterator[dict[str, Any]]:
    add_missing_outcomes(db, number, number)
    users, assignments, outcomes = (by_task(db, number, own) for own in ("users", "assignments", "outcomes"))
    return ({**users[task], **assignments[task], **outcomes[task]} for task in sorted(outcomes))


def _counts(names: str) -> str:
    return " ".join(f"{name}:int?" for name in names.split())


_WINDOW = "first_timeslot:int? last_timeslot:int?"
_OF_TIMESLOT = "round:int timeslot:int"
_SLOTS = _counts("tasks offloaded offloaded_to_uavs es_slots uav_slots handovers")
TABLES = {
    "actors": Table("id:text kind:text host:text region:int"),
    "es": Table(
        "id:text site:text x_m y_m slots:int compute_hz compute_power_w transmit_power_w price region:int"
    ),
    "vehicles": Table(
        """id:text x_m y_m uavs:int speed_mps drive_power_w transmit_power_w uav_slots:int uav_compute_hz
        uav_compute_power_w uav_fly_power_w"""
    ),
    "uavs": Table("id:text vehicle:text"),
    "rounds": Table(
        f"""round:int time:time finished:bool converged:bool? violations:int? welfare ceiling sw_paper
        offline_welfare online_welfare auctioneer_surplus refunded max_regret {_SLOTS}
        {_counts("local failed missed_deadlines contracts contracted_tasks delivered_tasks")}
        {_counts("flights late_flights")}""",
        _rounds,
        in_root=True,
    ),
    "regions": Table(
        f"""round:int region:int node:text lost:bool welfare {_counts("tasks offloaded offloaded_across")}
        {_counts("failed missed_deadlines contracts")} messages:int doi_s ecoi_j""",
        _regions,
        in_root=True,
    ),
    "timeslots": Table(
        f"{_OF_TIMESLOT} time:time converged:bool? online_welfare {_SLOTS}", _timeslots, in_root=True
    ),
    "demand": Table("round:int es:text tasks:int forecast peak_start_s peak_end_s", _demand),
    "bids": Table(f"round:int es:text tasks:int price {_WINDOW}"),
    "asks": Table("round:int vehicle:text tasks:int price"),
    "routes": Table("round:int vehicle:text trip_cost reward departed:bool? received"),
    "contracts": Table(
        f"round:int es:text vehicle:text stop:int tasks:int price delivered:int? paid {_WINDOW} launch:text"
    ),
    "providers": Table(f"{_OF_TIMESLOT} provider:text site:text slots:int"),
    "moves": Table(f"{_OF_TIMESLOT} at_s user:int provider:text displaced:int?"),
    "outcomes": Table(
        f"""{_OF_TIMESLOT} user:int user_class:text user_group:text x_m y_m data_bits cycles deadline_s
        state:text provider:text latency_s energy_j gain paid missed:bool region:int""",
        _outcomes,
    ),
    "messages": Table(
        """id:int round:int timeslot:int? at_s stage:text kind:text role:text sender:text receiver:text
        user:int? bytes:int delay_s energy_j doi_measured_s ecoi_measured_j body:text region:int"""
    ),
    "flights": Table(
        f"""round:int uav:text site:text {_WINDOW} missed_for:text take_off_s arrival_s departure_s landing_s
        flight_j computing_j before_j after_j"""
    ),
    "batteries": Table("round:int uav:text start_j end_j"),
    "executions": Table(
        f"""{_OF_TIMESLOT} user:int provider:text host:text state:text latency_s run_s modelled_s bytes:int?
        error:text"""
    ),
    "payloads": Table("round:int provider:text outcome:text tasks:int bytes:int"),
    "clients": Table(f"{_OF_TIMESLOT} user:int name:text"),
    "absent": Table(f"{_OF_TIMESLOT} actor:text back:int?", in_root=True),
    "events": Table("round:int subject:text what:text", in_root=True),
}

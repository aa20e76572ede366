"""Where a round's vehicles drive and its UAVs fly, and what is in their batteries.

Times are seconds from the start of the round, and a charge is a share of a full battery.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ...actors.record import Record
from ..checker.records import RoundRows, Row, Setting

_TIMES = ("take_off_s", "arrival_s", "departure_s", "landing_s")
_ENDS = ("from_x_m", "from_y_m", "to_x_m", "to_y_m")


class LegTrack(NamedTuple):
    """A drive to the stop of an ES, or to a depot, which has its vehicle's id."""

    destination: str
    points: list[tuple[float, int, int]]
    """Seconds into the round, and x and y in metres."""


class FlightTrack(NamedTuple):
    """A UAV climbs, flies level to its site, hovers, flies back and descends."""

    site: str
    times_s: list[float]
    """Of its take-off, arrival, departure and landing, in seconds into the round."""
    ends_m: list[int]
    """x and y of its take-off, and of its landing."""
    charges: tuple[float, float] | None
    """Before and after, as shares of a full battery. Until the round ends they leave computing out."""
    missed_for: str | None


class UavTrack(NamedTuple):
    id: str
    charge: float | None
    """At the start of the round. Null without a battery."""
    flights: list[FlightTrack]
    grounded: list[tuple[str, int, int, str | None]]
    """Orders for which it never took off: the site, the first and the last timeslot, and why."""


class VehicleTrack(Record):
    """A vehicle and its UAVs through one round."""

    id: str
    place: str
    """Where it begins."""
    x_m: int
    y_m: int
    legs: list[LegTrack]
    climb_s: float
    charge_per_s: float
    """What a UAV gains while it is not flying."""
    uavs: list[UavTrack]


def read_tracks(setting: Setting, rows: RoundRows) -> list[VehicleTrack]:
    legs, orders = defaultdict(list), defaultdict(list)
    for row in sorted(rows.all("legs"), key=lambda row: row["leg"]):
        points = [(round(at_s, 1), round(x_m), round(y_m)) for at_s, x_m, y_m in json.loads(row["track"])]
        legs[row["vehicle"]].append(LegTrack(row["destination"], points))
    for row in rows.all("flights"):
        orders[row["uav"]].append(row)
    starts_j = {row["uav"]: row["start_j"] for row in rows.all("batteries")}
    charge_w, tracks = setting.scenario.uavs.charge_w, []
    starts = rows.by("whereabouts", "vehicle")
    for name in (name for name in setting.vehicles if name in starts):
        start, frame = starts[name], setting.airframes[name]
        full_j = frame["battery_j"]
        uavs = [
            UavTrack(
                uav,
                round(starts_j[uav] / full_j, 3) if full_j else None,
                list(_flights(orders[uav], starts_j.get(uav, 0.0), full_j, charge_w)),
                [
                    (row["site"], row["first_timeslot"], row["last_timeslot"], row["missed_for"])
                    for row in orders[uav]
                    if row["take_off_s"] is None
                ],
            )
            for uav in setting.uavs_of[name]
        ]
        tracks.append(
            VehicleTrack(
                id=name,
                place=start["place"],
                x_m=round(start["x_m"]),
                y_m=round(start["y_m"]),
                legs=legs[name],
                climb_s=frame["climb_s"],
                charge_per_s=charge_w / full_j if full_j else 0.0,
                uavs=uavs,
            )
        )
    return tracks


def _flights(
    orders: list[Row], charge_j: float, full_j: float | None, charge_w: float
) -> Iterator[FlightTrack]:
    landed_s = 0.0
    for row in (row for row in orders if row["take_off_s"] is not None):
        charges = None
        if full_j:
            before_j, after_j = row["before_j"], row["after_j"]
            if before_j is None:  # The store gets both when the round ends.
                before_j = min(full_j, charge_j + charge_w * (row["take_off_s"] - landed_s))
                after_j = before_j - row["flight_j"]
            charge_j, landed_s = after_j, row["landing_s"]
            charges = round(before_j / full_j, 3), round(charge_j / full_j, 3)
        times_s, ends_m = [round(row[key], 1) for key in _TIMES], [round(row[key]) for key in _ENDS]
        yield FlightTrack(row["site"], times_s, ends_m, charges, row["missed_for"])

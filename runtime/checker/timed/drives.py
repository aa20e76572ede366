"""Vehicles: each goes on from where it was, along the roads, and no faster than it may."""

import json
import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..driving import Driving
from ..game import Floats
from ..records import RoundRows, Row, Setting, exceeds

Point = tuple[float, float]
_LENGTH_ERROR_M = 0.011
"""The length of a street is stored to the centimetre."""


class Roads:
    """Every straight piece of road, in each direction in which it is open."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    @cached_property
    def limits_mps(self) -> dict[tuple[Point, Point], float]:
        limits: dict[tuple[Point, Point], float] = defaultdict(float)
        for forward, backward, text in self._db.execute(
            "SELECT forward_mps, backward_mps, shape FROM streets"
        ):
            shape = [(x_m, y_m) for x_m, y_m in json.loads(text)]
            for limit, points in ((forward, shape), (backward, shape[::-1])):
                for piece in pairwise(points):
                    limits[piece] = max(limits[piece], math.inf if limit is None else limit)
        return dict(limits)

    @cached_property
    def stops_m(self) -> dict[str, Point]:
        """Empty without streets."""
        query = """SELECT place, shape, origin = junction
                   FROM stops JOIN streets ON junction IN (origin, destination)"""
        ends = {
            place: json.loads(text)[0 if is_start else -1]
            for place, text, is_start in self._db.execute(query)
        }
        return {place: (x_m, y_m) for place, (x_m, y_m) in ends.items()}


class Drives:
    """The vehicles' ways through one round."""

    def __init__(self, setting: Setting, rows: RoundRows, roads: Roads, driving: Driving) -> None:
        self._setting, self._rows, self._roads, self._driving = setting, rows, roads, driving
        self.starts = rows.by("whereabouts", "vehicle")
        self._legs: dict[str, list[tuple[Row, Floats]]] = defaultdict(list)
        for leg in sorted(rows.all("legs"), key=lambda row: row["leg"]):
            self._legs[leg["vehicle"]].append((leg, np.array(json.loads(leg["track"]))))
        self._tracks = {
            name: np.vstack([(0, start["x_m"], start["y_m"]), *(track for _, track in self._legs[name])])
            for name, start in self.starts.items()
        }

    def position_m(self, vehicle: str, at_s: float) -> Point:
        times_s, east_m, north_m = self._tracks[vehicle].T
        return float(np.interp(at_s, times_s, east_m)), float(np.interp(at_s, times_s, north_m))

    @property
    def energy_j(self) -> float:
        vehicles = self._setting.vehicles
        seconds = ((name, track[-1, 0] - track[0, 0]) for name, own in self._legs.items() for _, track in own)
        return float(sum(vehicles[name]["drive_power_w"] * own_s for name, own_s in seconds))

    def violations(self) -> Iterator[str]:
        before = self._rows.before
        ends = {name: row["place"] for name, row in before.by("whereabouts", "vehicle").items()}
        ends |= {
            leg["vehicle"]: leg["destination"]
            for leg in sorted(before.all("legs"), key=lambda row: row["leg"])
        }
        for name, vehicle in self._setting.vehicles.items():
            place, now_s = self.starts[name]["place"], 0.0
            if place != ends.get(name, name) or self._is_off(self._tracks[name][0], place):
                yield f"{name} did not begin the round where it had ended the last"
            for leg, track in self._legs[name]:
                if (
                    leg["origin"] != place
                    or self._is_off(track[0], place)
                    or self._is_off(track[-1], leg["destination"])
                ):
                    yield f"{name} jumped from one place to another"
                elif exceeds(now_s, track[0, 0]) or exceeds(track[-1, 0], self._setting.round_s):
                    yield f"{name} drove at a time at which it could not"
                elif fault := self._fault_on(vehicle, leg, track):
                    yield f"{name} {fault} on its way to {leg['destination']}"
                place, now_s = leg["destination"], track[-1, 0]

    def _is_off(self, row: Floats, place: str) -> bool:
        site = self._setting.site(place)
        return math.dist(row[1:], self._roads.stops_m.get(place, (site["x_m"], site["y_m"]))) > 1e-6

    def _fault_on(self, vehicle: Row, leg: Row, track: Floats) -> str | None:
        ends = (self._setting.stop(leg[key]) for key in ("origin", "destination"))
        if exceeds(self._driving.leg_s(vehicle, *ends), track[-1, 0] - track[0, 0] + 1e-6):
            return "drove faster than it can"
        if vehicle["depot_es"]:
            return None  # A table of times knows no more.
        for (start_s, *start_m), (end_s, *end_m) in pairwise(track.tolist()):
            limit_mps = math.inf
            if self._setting.scenario.has_streets:
                limit_mps = self._roads.limits_mps.get((tuple(start_m), tuple(end_m)), -1)
            if limit_mps <= 0:
                return "left the road" if limit_mps < 0 else "went the wrong way along a one-way street"
            if math.dist(start_m, end_m) - _LENGTH_ERROR_M > (end_s - start_s) * min(
                limit_mps, vehicle["speed_mps"]
            ):
                return "drove faster than it may"
        return None

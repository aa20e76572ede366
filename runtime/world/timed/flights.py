"""A UAV's flights in one round, as they really go."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ....actors.profiles import Flying
from ..streets import Point

_BISECTIONS = 44
_ROUNDING_S = 1e-6
Cause = Literal["traffic", "battery", "away", "round"]
"""Why a UAV missed part of its window: its vehicle was late, its charge ran low, it was not back from its
last flight, or it had to be back for the end of the round."""


class Flown(NamedTuple):
    """Times count from the start of the round."""

    take_off_s: float
    arrival_s: float
    departure_s: float
    landing_s: float
    from_m: Point
    to_m: Point
    flight_j: float


@dataclass
class Flight:
    """One UAV's part of an order."""

    uav: str
    site: str
    window: tuple[int, int]
    flown: Flown | None = None
    timeslots: range = field(default_factory=lambda: range(0))
    """Those in whose middle it is on station."""
    missed_for: Cause | None = "traffic"
    computing_j: float = 0.0


class Pilot:
    """Flies one UAV. It keeps enough charge for the way back and for the heaviest tasks that could come.

    `base_m` gives the position of its vehicle at any time. It can land there while that is driving.
    """

    def __init__(self, flying: Flying, charge_j: float, base_m: Callable[[float], Point]) -> None:
        self._flying, self._base_m = flying, base_m
        self._charge_j, self._aboard_s = charge_j, 0.0

    def fly(self, flight: Flight, station_m: Point, take_off_s: float, latest_s: float) -> None:
        """Its vehicle is ready to launch it from `take_off_s`, and drives on at `latest_s`."""
        own, (first, last) = self._flying, flight.window
        held_back, take_off_s = self._aboard_s > take_off_s + _ROUNDING_S, max(take_off_s, self._aboard_s)
        from_m = self._base_m(take_off_s)
        out_s, out_j = self._way(from_m, station_m)
        arrival_s, charge_j = take_off_s + out_s, charged_j(own, self._charge_j, take_off_s - self._aboard_s)
        since = max(first, math.ceil((arrival_s - _ROUNDING_S) / own.timeslot_s + 0.5))
        if take_off_s > latest_s + _ROUNDING_S or since > last:
            flight.missed_for = "away" if held_back else "traffic"
            return

        def landing_at(landing_s: float) -> tuple[Flown, range, float]:
            to_m = self._base_m(landing_s)
            back_s, back_j = self._way(station_m, to_m)
            departure_s = landing_s - back_s
            served = range(
                since, 1 + min(last, math.floor((departure_s + _ROUNDING_S) / own.timeslot_s + 0.5))
            )
            flight_j = out_j + own.hover_w * (departure_s - arrival_s) + back_j
            flown = Flown(take_off_s, arrival_s, departure_s, landing_s, from_m, to_m, flight_j)
            return flown, served, charge_j - flight_j - own.computing_j * len(served)

        low_s, high_s = take_off_s, own.timeslots * own.timeslot_s
        cause: Cause = "round"
        for _ in range(_BISECTIONS):
            flown, _served, left_j = landing_at(middle_s := (low_s + high_s) / 2)
            if left_j >= 0 and flown.departure_s <= last * own.timeslot_s:
                low_s = middle_s
            else:
                high_s, cause = middle_s, "battery"
        flown, served, left_j = landing_at(low_s)
        late: Cause | None = None if since == first else "away" if held_back else "traffic"
        flight.missed_for = cause if served.stop <= last else late
        if served:
            flight.flown, flight.timeslots = flown, served
            self._charge_j, self._aboard_s = left_j, flown.landing_s

    def _way(self, start_m: Point, end_m: Point) -> tuple[float, float]:
        own, level_s = self._flying, math.dist(start_m, end_m) / self._flying.cruise_mps
        return own.climb_s + level_s, own.climb_s * own.hover_w + level_s * own.cruise_w


def charged_j(flying: Flying, charge_j: float, seconds: float) -> float:
    """Without a battery, a charge is infinite."""
    return min(flying.battery_j or math.inf, charge_j + flying.charge_w * seconds)

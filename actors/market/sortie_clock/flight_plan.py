"""The best flights for one UAV along a route, by dynamic programming over timeslot and charge."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..timed_trips import TimedTrips

_LEVELS = 120
_EMPTY, _FULL = 0.8, 0.1
"""What charge is worth when the round ends, as multiples of the rent. The next needs some at once."""


class Flight(NamedTuple):
    stop: int
    window: tuple[int, int]
    site: int
    """Its place among the ESs of the catalogue, from 0."""


class _Choices(NamedTuple):
    """For a take-off in one timeslot, with an entry for each length of flight."""

    stop: int
    sites: Ints
    """Those in range."""
    then: Ints
    """The next timeslot in which the UAV could take off, from 0."""
    level: Ints
    """Its charge by then, for each charge now. It is -1 where that does not last."""


class FlightPlanner:
    """Charge is rounded down to levels, so the battery lasts for whatever is chosen.

    `stop_in` says at which stop the vehicle can launch for each timeslot, if at any.
    """

    def __init__(
        self, trips: TimedTrips, stops: Sequence[str], stop_in: Sequence[int | None], rent: float
    ) -> None:
        airtime = self._airtime = trips.airtime
        flying, backs_m = airtime.flying, trips.backs_m(stops)
        self._count, self._flight_cost = flying.timeslots, trips.carrier.flight_cost
        self._top, self._unit_j = (_LEVELS, flying.battery_j / _LEVELS) if flying.battery_j else (0, math.inf)
        self._levels = np.arange(self._top + 1)
        self._times_s = np.array([*map(airtime.take_off_s, range(1, self._count + 1)), airtime.round_s])
        self._resting = self._charged(self._levels, np.diff(self._times_s)[:, None])
        share = self._levels / _LEVELS
        timeslots = (flying.battery_j or 0) / (airtime.need_j(1, 0) - airtime.need_j(0, 0))
        full = rent * trips.carrier.slots_per_uav * timeslots
        self._final = full * share * (_EMPTY + (_FULL - _EMPTY) * share / 2)
        in_range = [np.array([trips.places[es] - 1 for es in trips.in_range_of(stop)]) for stop in stops]
        self._choices = [
            None if stop is None else self._flights_from(start, stop, in_range[stop], backs_m[stop])
            for start, stop in enumerate(stop_in)
        ]

    def best(self, gains: Floats, charge_j: float) -> tuple[list[Flight], float]:
        """`gains` has what the UAV would gain in each timeslot at each ES of the catalogue.

        Returns its flights, and what they gain over staying on board, the worth of the charge included.
        """
        count, levels = self._count, self._levels
        values = np.full((count + 1, len(levels) + 1), -np.inf)
        values[count, :-1], picks = self._final, np.full((count, len(levels)), -1)
        sites: dict[int, Ints] = {}
        for start in range(count - 1, -1, -1):
            values[start, :-1] = values[start + 1, self._resting[start]]
            if own := self._choices[start]:
                earned = gains[start : start + len(own.then), own.sites].cumsum(axis=0)
                sites[start] = own.sites[earned.argmax(axis=1)]
                flying = (
                    values[own.then[:, None], own.level] + (earned.max(axis=1) - self._flight_cost)[:, None]
                )
                pick = flying.argmax(axis=0)
                better = flying[pick, levels] > values[start, :-1] + 1e-9
                picks[start, better], values[start, :-1][better] = pick[better], flying[pick, levels][better]
        level = resting = min(self._top, int(charge_j / self._unit_j)) if self._top else 0
        value, flights, start = values[0, level], [], 0
        while start < count:
            if (pick_now := picks[start, level]) >= 0 and (own := self._choices[start]):
                flights.append(
                    Flight(own.stop, (start + 1, start + 1 + int(pick_now)), int(sites[start][pick_now]))
                )
                start, level = int(own.then[pick_now]), own.level[pick_now, level]
            else:
                start, level = start + 1, self._resting[start, level]
        for row in self._resting:
            resting = row[resting]
        return flights, float(value - self._final[resting])

    def _flights_from(self, start: int, stop: int, sites: Ints, back_m: float) -> _Choices | None:
        airtime = self._airtime
        lengths = range(1, airtime.longest(airtime.full_j, 0, start + 1, back_m) + 1)
        if not lengths:
            return None
        landings_s = np.array([airtime.landing_s(start + length, back_m) for length in lengths])
        needs = np.ceil(np.array([airtime.need_j(length, back_m) for length in lengths]) / self._unit_j)
        then, left = (
            np.searchsorted(self._times_s, landings_s),
            self._levels - needs.astype(np.int64)[:, None],
        )
        return _Choices(
            stop,
            sites,
            then,
            np.where(left < 0, -1, self._charged(left, (self._times_s[then] - landings_s)[:, None])),
        )

    def _charged(self, levels: Ints, seconds: Floats) -> Ints:
        gained = np.minimum(self._airtime.flying.charge_w * seconds / self._unit_j, self._top).astype(
            np.int64
        )
        return np.asarray(np.minimum(self._top, levels + gained))

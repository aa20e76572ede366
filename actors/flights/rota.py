"""When UAVs fly that have no market to tell them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .airtime import Airtime


class Turns(NamedTuple):
    """A UAV flies until its battery is down, and charges until it is full. Both are in timeslots."""

    flying: int
    charging: int

    @classmethod
    def of(cls, airtime: Airtime) -> "Turns":
        own, flying = airtime.flying, airtime.endurance(airtime.full_j, 0)
        if own.battery_j is None or not own.charge_w:
            return cls(flying, 0)
        return cls(
            flying, math.ceil((airtime.need_j(flying, 0) / own.charge_w + 2 * own.climb_s) / own.timeslot_s)
        )

    @property
    def duty(self) -> float:
        return self.flying / max(1, self.flying + self.charging)


def rota(airtime: Airtime, round_number: int, phase: float, charge_j: float) -> Iterator[tuple[int, int]]:
    """The windows of one UAV in a round. UAVs with evenly spread phases keep an even number in the air."""
    turns, count = Turns.of(airtime), airtime.flying.timeslots
    period = max(1, sum(turns))
    ahead = (round_number - 1) * count + int(phase * period) - 1
    aboard_s, first = 0.0, 1
    while first <= count:
        due = turns.flying - (ahead + first) % period if turns.charging else count
        timeslots = min(due, airtime.longest(charge_j, aboard_s, first, 0))
        if timeslots > 0:
            yield (window := (first, first + timeslots - 1))
            charge_j, aboard_s = airtime.after(charge_j, aboard_s, window, 0)
        first += max(1, timeslots)

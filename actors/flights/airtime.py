"""When a UAV must take off, and what a flight takes from its battery at most."""

import math

from ..profiles import Flying


class Airtime:
    """Every figure errs on the safe side, so the world can always fly what is planned with it.

    A flight serves a window of timeslots. `back_m` is the furthest that its vehicle may be when it ends.
    """

    def __init__(self, flying: Flying) -> None:
        self.flying = flying
        self.round_s = flying.timeslots * flying.timeslot_s
        self.full_j = math.inf if flying.battery_j is None else flying.battery_j
        self.out_m = flying.kerb_m + flying.range_m
        self._out_s = flying.climb_s + self.out_m / flying.cruise_mps

    def take_off_s(self, first: int) -> float:
        """To be on station as that timeslot begins, or as soon as can be."""
        return max(0.0, (first - 1) * self.flying.timeslot_s - self._out_s)

    def latest_take_off_s(self, first: int) -> float:
        """Nobody sets off before the round, so for its first timeslot the middle must do."""
        return max(first - 1, 0.5) * self.flying.timeslot_s - self._out_s

    def first_timeslot(self, there_at_s: float) -> int:
        """The earliest that a UAV can serve whose vehicle is at the stop by then."""
        if there_at_s <= self.latest_take_off_s(1):
            return 1
        return max(2, 1 + math.ceil((there_at_s + self._out_s) / self.flying.timeslot_s))

    def last_timeslot(self, back_m: float) -> int:
        """All are back on board when the round ends."""
        return math.floor((self.round_s - self._back_s(back_m)) / self.flying.timeslot_s + 0.5)

    def landing_s(self, last: int, back_m: float) -> float:
        return min(self.round_s, last * self.flying.timeslot_s + self._back_s(back_m))

    def need_j(self, timeslots: int, back_m: float) -> float:
        own = self.flying
        there_and_back_j = (
            2 * own.climb_s * own.hover_w + (self.out_m + back_m) / own.cruise_mps * own.cruise_w
        )
        return there_and_back_j + timeslots * (own.timeslot_s * own.hover_w + own.computing_j)

    def endurance(self, charge_j: float, back_m: float) -> int:
        """In timeslots, and at most a round."""
        spare_j = charge_j - self.need_j(0, back_m)
        return int(max(0.0, min(self.flying.timeslots, spare_j / (self.need_j(1, 0) - self.need_j(0, 0)))))

    def charged_j(self, charge_j: float, from_s: float, until_s: float) -> float:
        return min(self.full_j, charge_j + self.flying.charge_w * max(0.0, until_s - from_s))

    def longest(self, charge_j: float, aboard_s: float, first: int, back_m: float) -> int:
        """The timeslots from `first` on that a UAV can serve, which has this charge once it is on board."""
        if aboard_s > self.take_off_s(first) or self.latest_take_off_s(first) < 0:
            return 0
        timeslots = self.endurance(self.charged_j(charge_j, aboard_s, self.take_off_s(first)), back_m)
        return max(0, min(timeslots, self.last_timeslot(back_m) - first + 1))

    def after(
        self, charge_j: float, aboard_s: float, window: tuple[int, int], back_m: float
    ) -> tuple[float, float]:
        """Its charge after serving that window, and when it is on board again."""
        first, last = window
        charge_j = self.charged_j(charge_j, aboard_s, self.take_off_s(first))
        return charge_j - self.need_j(last - first + 1, back_m), self.landing_s(last, back_m)

    def _back_s(self, back_m: float) -> float:
        return self.flying.climb_s + back_m / self.flying.cruise_mps

"""A vehicle's UAVs in a world with time: which it offers, and the orders that they get."""

from collections.abc import Iterable, Mapping, Sequence

from ..actor import Effects, Send
from ..facts import Dispatched, Order
from ..messages.market import Itinerary, Launch
from ..profiles import Flying, VehicleProfile
from .airtime import Airtime
from .rota import rota


class Dispatcher:
    """It lasts for one round. `on_board` are the UAVs whose hosts are not lost."""

    def __init__(self, profile: VehicleProfile, flying: Flying, charges_j: Mapping[str, float]) -> None:
        self._profile, self._airtime, self._charges_j = profile, Airtime(flying), charges_j
        self._offered: list[str] = []

    def offer(self, on_board: Sequence[str], as_one: bool) -> tuple[int, tuple[float, ...]]:
        """How many UAVs, and their charges.

        Offered `as_one`, all count as having the charge of the emptiest, so it leaves out those that would
        shorten the others' flights by more than they add.
        """
        if not self._charges_j:
            self._offered = list(on_board)
            return len(on_board), ()
        uavs = sorted(on_board, key=lambda uav: -self._charges_j[uav])
        airtimes = [self._mean_airtime(uav) for uav in uavs]
        count = sum(map(bool, airtimes))
        if as_one and count:
            count = max(range(count, 0, -1), key=lambda count: count * airtimes[count - 1])
        self._offered = uavs[:count]
        return count, tuple(self._charges_j[uav] for uav in self._offered)

    def follow(self, itinerary: Itinerary, on_board: Sequence[str]) -> Effects:
        orders = []
        for es, sortie in zip(itinerary.stops, itinerary.sorties, strict=True):
            uavs = (self._offered[place] for place in sortie.uavs if place < len(self._offered))
            left = tuple(uav for uav in uavs if uav in on_board)
            orders.append(Order(site=es, window=sortie.window, uavs=left, launch=sortie.launch))
        return self._give(orders)

    def take_turns(self, round_number: int, on_board: Sequence[str]) -> Effects:
        """Without a market."""
        profile, airtime = self._profile, self._airtime
        orders = [
            Order(site=profile.stations[uav], window=window, uavs=(uav,))
            for uav in on_board
            if uav in profile.stations
            for window in rota(
                airtime, round_number, profile.phases.get(uav, 0), self._charges_j.get(uav, airtime.full_j)
            )
        ]
        return self._give(sorted(orders, key=lambda order: order.window)) if orders else ()

    def _give(self, orders: Iterable[Order]) -> Effects:
        yield (given := Dispatched(orders=tuple(orders)))
        slots = self._profile.carrier.slots_per_uav
        for order in given.orders:
            yield from (
                Send(uav, Launch(site=order.site, slots=slots, window=order.window)) for uav in order.uavs
            )

    def _mean_airtime(self, uav: str) -> float:
        firsts = range(1, self._airtime.flying.timeslots + 1)
        return sum(self._airtime.longest(self._charges_j[uav], 0, first, 0) for first in firsts) / len(firsts)

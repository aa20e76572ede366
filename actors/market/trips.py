"""What a route costs and when it arrives, from public facts alone."""

from collections.abc import Sequence, Set
from itertools import pairwise

from ..messages.market import Catalogue, Plan
from ..profiles import Carrier
from ..record import timeslots_in


class Trips:
    """Routes over one vehicle's catalogue. The vehicle plans with it, and the auctioneer prices the plans."""

    def __init__(self, carrier: Carrier, catalogue: Catalogue) -> None:
        self.carrier, self.catalogue = carrier, catalogue
        self.places = {es: place for place, es in enumerate(catalogue.needs, 1)}
        self._plans: dict[tuple[tuple[str, ...], tuple[int, ...]], Plan] = {}
        """Thousands of probes of prices come down to a few routes."""

    def plan(
        self, stops: Sequence[str], tasks: Sequence[int] = (), windows: Sequence[tuple[int, int]] = ()
    ) -> Plan:
        """With what its driving and flying cost. Without `tasks`, each stop gets the catalogue's."""
        key = tuple(stops), tuple(tasks)
        if key not in self._plans:
            loads = tasks or [self.catalogue.needs[es].tasks for es in stops]
            cost = self.drive_cost(stops) + self.carrier.flight_cost * sum(map(self.uavs_for, loads))
            self._plans[key] = Plan(stops=key[0], trip_cost=cost, tasks=key[1])
        return self._plans[key]

    def without(self, plan: Plan, gone: Set[str]) -> Plan | None:
        """The rest of a plan that names its tasks, if that works. A stop may have been a short cut."""
        lots = {es: tasks for es, tasks in zip(plan.stops, plan.tasks, strict=True) if es not in gone}
        return self.plan(list(lots), list(lots.values())) if lots and self.is_in_time(list(lots)) else None

    def drive_cost(self, stops: Sequence[str]) -> float:
        path = [0, *map(self.places.__getitem__, stops)] + [0] * bool(self.carrier.return_to_depot and stops)
        drive_s = sum(self.catalogue.travel_s[start][end] for start, end in pairwise(path))
        return drive_s * self.carrier.drive_cost_per_s

    def uavs_for(self, tasks: int, window: tuple[int, int] | None = None) -> int:
        return -(-tasks // (self.carrier.slots_per_uav * timeslots_in(window)))

    def unloading_times_s(self, stops: Sequence[str]) -> list[float]:
        times_s, now_s, here = [], 0.0, 0
        for es in stops:
            arrival_s = now_s + self.catalogue.travel_s[here][self.places[es]]
            times_s.append(max(arrival_s, self.catalogue.needs[es].opens_s))
            now_s, here = times_s[-1] + self.carrier.stop_s, self.places[es]
        return times_s

    def is_in_time(self, stops: Sequence[str]) -> bool:
        times_s = zip(stops, self.unloading_times_s(stops), strict=True)
        return all(at_s <= self.catalogue.needs[es].peak_start_s for es, at_s in times_s)

"""The world as one region has it.

Its ESs and vehicles are the region's own. Users are drawn for the whole area, as arrays, so a seed gives the
same users however it is cut. Only the region's own and its guests become tasks with links.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..demand import Demand, TaskCounts
from ..entities import Ints, stream
from ..scene import Scene, draw_peaks, draw_users, place_users
from ..timed.demand import Counts, TimeslotDemand
from ..timed.traits import traits_of
from ..timed.world import TimedWorld
from ..world import World
from .partition import Partition
from .region import Region


@dataclass(kw_only=True)
class RegionalWorld(World):
    region: Region
    whole_demand: Demand

    def advance(self) -> Scene:
        self.round = number = self.round + 1
        scenario, region, counts = self.scenario, self.region, self.whole_demand.of_round(number)
        everywhere = region.partition.servers
        users, guests = region.own_and_guests(
            draw_users(scenario, number, counts, everywhere, self.movement, self.radio, region.pick)
        )
        tasks = {es.id: count for es, count in zip(everywhere, counts, strict=True)}
        peaks = draw_peaks(scenario, number, tasks)
        return Scene(
            number,
            self.demand.time_of(number),
            {es.id: tasks[es.id] for es in self.servers},
            {es.id: peaks[es.id] for es in self.servers},
            users,
            self.servers,
            self.vehicles * scenario.parts.auction.parks,
            guests=guests,
        )


class Crossing(NamedTuple):
    """What a region's world tells another's when a timeslot begins."""

    stations: dict[str, str]
    """The site of each of its UAVs that the other's users may reach."""
    providers: dict[int, tuple[str, str]]
    """The last provider, and its site, of each user who has walked over."""


@dataclass(kw_only=True)
class RegionalTimedWorld(TimedWorld):
    """After `next_timeslot`, the regions exchange `crossings`, and `welcome` completes the scene."""

    region: Region
    _guest_stations: dict[str, str] = field(default_factory=dict)
    _guest_cycles: dict[int, float] = field(default_factory=dict)
    _regions_now: dict[int, int] = field(default_factory=dict)
    """Of those users who had a provider here in the last timeslot, and have not left the area."""

    def next_timeslot(self) -> Scene:
        self.timeslot = timeslot = self.timeslot + 1
        scenario, region, present = self.scenario, self.region, self.crowd.advance(self.round, timeslot)
        rng, wanted = (
            stream(scenario, "links", self.round, timeslot),
            region.pick(present.homes, present.xy_m),
        )
        homes, traits = (
            [region.partition.servers[row] for row in present.homes],
            traits_of(scenario, present.ids),
        )
        users, guests = region.own_and_guests(
            place_users(scenario, traits, homes, present.xy_m, self.radio, rng, wanted)
        )
        known = np.isin(present.ids, list(self._providers))
        regions = region.es_regions[present.homes[known]]
        self._regions_now = dict(zip(present.ids[known].tolist(), regions.tolist(), strict=True))
        scene = replace(self._scene(users), guests=guests)
        self._guest_cycles = {task.user: task.cycles for task, *_ in guests}
        self._cycles |= self._guest_cycles
        return scene

    def crossings(self, scene: Scene, sites_reached: Mapping[int, set[str]]) -> dict[int, Crossing]:
        crossings: dict[int, Crossing] = defaultdict(lambda: Crossing({}, {}))
        for number, sites in sites_reached.items():
            crossings[number].stations.update((uav, at) for uav, at in scene.stations.items() if at in sites)
        for user, number in self._regions_now.items():
            if number != self.region.number:
                crossings[number].providers[user] = self._providers[user]
        return dict(crossings)

    def welcome(self, scene: Scene, crossings: Iterable[Crossing]) -> Scene:
        self._guest_stations = {}
        for stations, providers in crossings:
            self._guest_stations |= stations
            self._providers |= providers
        return replace(
            scene, renewals=self._renewals(scene.users, {**scene.stations, **self._guest_stations})
        )

    def remember(self, providers: Mapping[int, str]) -> None:
        """Those of guests are remembered by their own regions."""
        super().remember(providers)
        self._providers = {
            user: (provider, self._guest_stations.get(provider, site))
            for user, (provider, site) in self._providers.items()
            if user not in self._guest_cycles
        }


class _OwnTimeslots(NamedTuple):
    whole: TimeslotDemand
    rows: Ints

    def of_round(self, round_number: int) -> Counts:
        return self.whole.of_round(round_number)[:, self.rows]


def regional_world(whole: World, partition: Partition, number: int) -> RegionalWorld | RegionalTimedWorld:
    """It shares parts with `whole` that change as it is played, so each region must play a copy."""
    region, demand = Region(number, partition, whole.scenario), whole.demand
    assert isinstance(demand, TaskCounts)
    rows, vehicles = np.flatnonzero(region.es_regions == number), partition.vehicles_in(number)
    parts = whole.parts()
    parts |= {"servers": partition.servers_in(number), "vehicles": vehicles, "region": region}
    parts["demand"] = demand.of_sites(rows.tolist())
    if not isinstance(whole, TimedWorld):
        return RegionalWorld(**parts, whole_demand=demand.without_history())
    parts["timeslot_demand"] = _OwnTimeslots(whole.timeslot_demand, rows)
    parts |= {"pairs": {vehicle.id: whole.pairs[vehicle.id] for vehicle in vehicles}, "_past": None}
    return RegionalTimedWorld(**parts)

"""What really happens in a round: each ES's peak, and the users who turn up."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...actors.cues import Arrivals, Audience, Brief, Peak, Task
from .entities import Es, Vehicle, positions, stream
from .world import World


class Visitor(NamedTuple):
    task: Task
    home: Es
    x_m: float
    y_m: float


def draw_peaks(world: World, round_number: int) -> dict[str, Peak]:
    scenario, ranges = world.scenario, world.scenario.es
    rng = stream(scenario, "peaks", round_number)
    peaks = {}
    for es, tasks in zip(world.servers, world.demand.of_round(round_number), strict=True):
        start_s = rng.uniform(*ranges.peak_start_s)
        peaks[es.id] = Peak(
            opens_s=max(0.0, start_s - ranges.arrival_window_s),
            start_s=start_s,
            end_s=start_s + max(1e-3, rng.uniform(*ranges.peak_length_s)),
            foreseen=tasks if scenario.forecast.forecaster == "perfect" else None,
        )
    return peaks


class Crowd:
    """Draws each round's users. The same seed gives the same users under every method."""

    def __init__(self, world: World) -> None:
        self._world = world
        # Only without a market do UAVs serve from their depots.
        depots = world.vehicles if world.scenario.auction == "none" else []
        self._sites: list[Es | Vehicle] = [*world.servers, *depots]
        self._coverage = KDTree(positions(self._sites))
        self._known_places: dict[int, list[NDArray[np.float64]]] = defaultdict(list)
        if world.user_places_m is not None:
            away_m, nearest = KDTree(positions(world.servers)).query(world.user_places_m)
            in_range = away_m <= world.scenario.area.coverage_m
            for place, es_index in zip(world.user_places_m[in_range], nearest[in_range], strict=True):
                self._known_places[es_index].append(place)

    def draw(self, round_number: int) -> list[Visitor]:
        world, scenario = self._world, self._world.scenario
        users, humans, machines = scenario.users, scenario.humans, scenario.machines
        rng = stream(scenario, "users", round_number)
        homes = rng.permutation(np.repeat(np.arange(len(world.servers)), world.demand.of_round(round_number)))
        count = len(homes)
        is_human = rng.permutation(count) < round(count * humans.count / scenario.population)
        xy_m = self._places(homes, rng)

        def each(bounds: tuple[float, float]) -> NDArray[np.float64]:
            return rng.uniform(*bounds, count)

        bits = 1e6 * np.where(is_human, each(humans.data_mbit), each(machines.data_mbit))
        local_hz, local_w, send_w = (
            each(users.local_hz),
            each(users.local_power_w),
            each(users.transmit_power_w),
        )
        time_value, reward, deadline_s = (
            each(humans.time_value),
            each(machines.reward),
            each(machines.deadline_s),
        )
        visitors = []
        for user, (human, snr) in enumerate(zip(is_human, self._links(xy_m, rng), strict=True)):
            task = Task(
                user=user + 1,
                user_class="human" if human else "machine",
                data_bits=bits[user],
                cycles=bits[user] * users.cycles_per_bit,
                local_hz=local_hz[user],
                local_power_w=local_w[user],
                transmit_power_w=send_w[user],
                weight=humans.weight if human else machines.weight,
                time_value=time_value[user] if human else None,
                reward=None if human else reward[user],
                deadline_s=None if human else deadline_s[user],
                snr=snr,
            )
            visitors.append(Visitor(task, world.servers[homes[user]], *xy_m[user].tolist()))
        return visitors

    def briefs(self, visitors: list[Visitor]) -> dict[str, Brief]:
        tasks: dict[str, list[Task]] = defaultdict(list)
        audience: dict[str, set[str]] = defaultdict(set)
        for task, home, _, _ in visitors:
            tasks[home.id].append(task)
            for site in task.snr:
                audience[site].add(home.group)
        briefs: dict[str, Brief] = {
            es.group: Arrivals(tasks=tuple(tasks[es.id])) for es in self._world.servers
        }
        for place in self._sites:
            briefs[place.id] = Audience(groups=tuple(sorted(audience[place.id])), tasks=len(tasks[place.id]))
        return briefs

    def _places(self, homes: NDArray[np.int64], rng: np.random.Generator) -> NDArray[np.float64]:
        """A known place that is nearest to the user's ES, or else anywhere in that ES's range."""
        area, angle, pick = rng.random((3, len(homes)))
        radius_m = self._world.scenario.area.coverage_m * np.sqrt(area)
        offset_m = radius_m * np.array([np.cos(2 * np.pi * angle), np.sin(2 * np.pi * angle)])
        xy_m: NDArray[np.float64] = self._coverage.data[homes] + offset_m.T
        for user, home in enumerate(homes):
            if known := self._known_places.get(home):
                xy_m[user] = known[int(pick[user] * len(known))]
        return xy_m

    def _links(self, xy_m: NDArray[np.float64], rng: np.random.Generator) -> list[dict[str, float]]:
        scenario = self._world.scenario
        in_range = self._coverage.query_ball_point(xy_m, scenario.area.coverage_m, return_sorted=True)
        pairs = [(user, site) for user, sites in enumerate(in_range) for site in sites]
        # Depots draw last, so that links to ESs are the same with and without them.
        pairs.sort(key=lambda pair: pair[1] >= len(self._world.servers))
        ratios = 10 ** (rng.uniform(*scenario.users.snr_db, len(pairs)) / 10)
        links: list[dict[str, float]] = [{} for _ in xy_m]
        for (user, site), ratio in zip(pairs, ratios.tolist(), strict=True):
            links[user][self._sites[site].id] = ratio
        return links

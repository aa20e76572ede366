"""What really happens in a round: each ES's peak, and the users who turn up."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...actors.steps import Arrivals, Audience, Brief, Peak, Task
from ...configs.scenario import Scenario
from .entities import Es, Vehicle, stream
from .movement import Movement
from .radio.links import Radio


class PlacedUser(NamedTuple):
    task: Task
    home: Es
    x_m: float
    y_m: float
    depot_snr: float | None
    """The best towards a depot in range, whether or not UAVs serve there under this method."""


@dataclass(frozen=True)
class Scene:
    """The truth about one round. An actor is shown its own part, at the step at which that happens."""

    round: int
    time: datetime
    tasks: dict[str, int]
    """How many arise in each ES's cell."""
    peaks: dict[str, Peak]
    users: list[PlacedUser]
    servers: Sequence[Es]
    depots: Sequence[Vehicle]
    """The vehicles whose UAVs serve where they stand."""

    def arrivals(self) -> dict[str, Brief]:
        """Each group's users, and for each site the groups that it reaches."""
        tasks: dict[str, list[Task]] = defaultdict(list)
        audience: dict[str, set[str]] = defaultdict(set)
        of_uavs: dict[str, set[str]] = defaultdict(set)
        for task, home, *_ in self.users:
            tasks[home.id].append(task)
            for site in task.snr:
                audience[site].add(home.group)
            for site in task.uav_snr or ():
                of_uavs[site].add(home.group)
        briefs: dict[str, Brief] = {es.group: Arrivals(tasks=tuple(tasks[es.id])) for es in self.servers}
        for site in (*(es.id for es in self.servers), *(vehicle.id for vehicle in self.depots)):
            groups, further = tuple(sorted(audience[site])), tuple(sorted(of_uavs[site] - audience[site]))
            briefs[site] = Audience(groups=groups, tasks=len(tasks[site]), uav_groups=further)
        return briefs


def draw_peaks(scenario: Scenario, round_number: int, tasks: dict[str, int]) -> dict[str, Peak]:
    ranges, foresees = scenario.es, scenario.parts.forecaster.foresees
    rng = stream(scenario, "peaks", round_number)
    peaks = {}
    for es, count in tasks.items():
        start_s = rng.uniform(*ranges.peak_start_s)
        peaks[es] = Peak(
            opens_s=max(0.0, start_s - ranges.arrival_window_s),
            start_s=start_s,
            end_s=start_s + max(1e-3, rng.uniform(*ranges.peak_length_s)),
            foreseen=count if foresees else None,
        )
    return peaks


def draw_users(
    scenario: Scenario,
    round_number: int,
    tasks: Sequence[int],
    servers: Sequence[Es],
    movement: Movement,
    radio: Radio,
) -> list[PlacedUser]:
    """The same seed gives the same users under every method."""
    users, humans, machines = scenario.users, scenario.humans, scenario.machines
    rng = stream(scenario, "users", round_number)
    homes = rng.permutation(np.repeat(np.arange(len(servers)), tasks))
    count = len(homes)
    is_human = rng.permutation(count) < round(count * humans.count / scenario.population)
    xy_m = movement.advance(homes, rng)

    def each(bounds: tuple[float, float]) -> list[float]:
        draws: list[float] = rng.uniform(*bounds, count).tolist()
        return draws

    bits = (1e6 * np.where(is_human, each(humans.data_mbit), each(machines.data_mbit))).tolist()
    local_hz, local_w, send_w = map(each, (users.local_hz, users.local_power_w, users.transmit_power_w))
    time_value, reward, deadline_s = map(each, (humans.time_value, machines.reward, machines.deadline_s))
    links = radio.links(xy_m, np.array(send_w), rng)
    placed, parks = [], scenario.parts.auction.parks
    for user, (human, (to_servers, to_depots, above_servers)) in enumerate(zip(is_human, links, strict=True)):
        parked = to_depots if parks else {}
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
            snr=to_servers | parked if above_servers is None else to_servers,
            uav_snr=None if above_servers is None else above_servers | parked,
        )
        x_m, y_m = xy_m[user].tolist()
        placed.append(PlacedUser(task, servers[homes[user]], x_m, y_m, max(to_depots.values(), default=None)))
    return placed

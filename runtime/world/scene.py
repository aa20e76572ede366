"""What really happens in a round: each ES's peak, and the users who turn up."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...actors.steps import Arrivals, Audience, Brief, Peak, Station, Task
from ...configs.scenario import Scenario
from .entities import Es, Floats, Ints, Vehicle, stream
from .movement import Movement
from .radio.links import Radio


class PlacedUser(NamedTuple):
    task: Task
    home: Es
    x_m: float
    y_m: float
    depot_snr: float | None
    """The best towards a depot in range, whether or not UAVs serve there under this method."""


class Traits(NamedTuple):
    """Of some users and their tasks, with an entry for each."""

    ids: NDArray[np.int64]
    is_human: NDArray[np.bool_]
    bits: Floats
    local_hz: Floats
    local_w: Floats
    send_w: Floats
    time_value: Floats
    reward: Floats
    deadline_s: Floats


@dataclass(frozen=True)
class Scene:
    """The truth about one round. An actor is shown its own part, at the step at which that happens.

    In a world with time, the scene of a round has no users and no peaks, and each timeslot has its own.
    """

    round: int
    time: datetime
    tasks: dict[str, int]
    """How many arise in each ES's cell."""
    peaks: dict[str, Peak]
    users: list[PlacedUser]
    servers: Sequence[Es]
    depots: Sequence[Vehicle]
    """The vehicles whose UAVs serve where they stand."""
    opening: Mapping[str, Brief] = field(default_factory=dict)
    foresight: Mapping[str, Brief] = field(default_factory=dict)
    timeslot: int = 1
    stations: Mapping[str, str] = field(default_factory=dict)
    """The site of each UAV that is on station."""
    renewals: Mapping[int, tuple[str, str]] = field(default_factory=dict)
    guests: Sequence[PlacedUser] = ()
    """In a region's scene, the users of other regions who may meet its own at a provider."""

    def before_bidding(self) -> Mapping[str, Brief]:
        return self.peaks or self.foresight

    def on_station(self) -> dict[str, Brief]:
        return {uav: Station(site=site) for uav, site in self.stations.items()}

    def arrivals(self) -> dict[str, Brief]:
        """Each group's users, and for each site the groups that it reaches."""
        tasks: dict[str, list[Task]] = defaultdict(list)
        audience: dict[str, set[str]] = defaultdict(set)
        of_uavs: dict[str, set[str]] = defaultdict(set)
        for task, home, *_ in (*self.users, *self.guests):
            tasks[home.id].append(task)
            for site in task.snr:
                audience[site].add(home.group)
            for site in task.uav_snr or ():
                of_uavs[site].add(home.group)
        briefs: dict[str, Brief] = {}
        for es in self.servers:
            renewals = {
                own.user: self.renewals[own.user] for own in tasks[es.id] if own.user in self.renewals
            }
            briefs[es.group] = Arrivals(tasks=tuple(tasks[es.id]), renewals=renewals)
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
    pick: Callable[[Ints, Floats], Ints] | None = None,
) -> list[PlacedUser]:
    """The same seed gives the same users under every method.

    `pick` is given the row of each one's ES and its position, and returns the rows of those that are wanted.
    """
    users, humans, machines = scenario.users, scenario.humans, scenario.machines
    rng = stream(scenario, "users", round_number)
    homes = rng.permutation(np.repeat(np.arange(len(servers)), tasks))
    count = len(homes)
    is_human = rng.permutation(count) < round(count * humans.count / scenario.population)
    xy_m = movement.advance(homes, rng)

    def each(bounds: tuple[float, float]) -> Floats:
        return rng.uniform(*bounds, count)

    bits = 1e6 * np.where(is_human, each(humans.data_mbit), each(machines.data_mbit))
    of_devices = map(each, (users.local_hz, users.local_power_w, users.transmit_power_w))
    of_tasks = map(each, (humans.time_value, machines.reward, machines.deadline_s))
    traits = Traits(np.arange(1, count + 1), is_human, bits, *of_devices, *of_tasks)
    wanted = pick(homes, xy_m) if pick else None
    return place_users(scenario, traits, [servers[row] for row in homes], xy_m, radio, rng, wanted)


def place_users(
    scenario: Scenario,
    traits: Traits,
    homes: Sequence[Es],
    xy_m: Floats,
    radio: Radio,
    rng: np.random.Generator,
    wanted: Ints | None = None,
) -> list[PlacedUser]:
    """All of them, or those in the rows that are `wanted`."""
    placed, parks = [], scenario.parts.auction.parks
    links = radio.links(xy_m, traits.send_w, rng, wanted)
    if wanted is not None:
        traits, xy_m = Traits._make(column[wanted] for column in traits), xy_m[wanted]
        homes = [homes[row] for row in wanted]
    rows = zip(*(column.tolist() for column in traits), strict=True)
    for row, home, (x_m, y_m), (to_servers, to_depots, above_servers) in zip(
        rows, homes, xy_m.tolist(), links, strict=True
    ):
        user, human, bits, local_hz, local_w, send_w, time_value, reward, deadline_s = row
        parked = to_depots if parks else {}
        task = Task(
            user=user,
            user_class="human" if human else "machine",
            data_bits=bits,
            cycles=bits * scenario.users.cycles_per_bit,
            local_hz=local_hz,
            local_power_w=local_w,
            transmit_power_w=send_w,
            weight=scenario.humans.weight if human else scenario.machines.weight,
            time_value=time_value if human else None,
            reward=None if human else reward,
            deadline_s=None if human else deadline_s,
            snr=to_servers | parked if above_servers is None else to_servers,
            uav_snr=None if above_servers is None else above_servers | parked,
        )
        placed.append(PlacedUser(task, home, x_m, y_m, max(to_depots.values(), default=None)))
    return placed

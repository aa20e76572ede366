"""Edge servers and vehicles, drawn from a scenario's ranges. Fields match the columns of the run store."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...actors.actor import derive_seed
from ...configs.scenario import Scenario

if TYPE_CHECKING:
    from ...configs.readers import Sites

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
_TRIES_A_SITE = 20


class Es(NamedTuple):
    """An edge server. `site` is its id in a file of sites, and `price` what it asks for a task."""

    id: str
    site: str
    x_m: float
    y_m: float
    slots: int
    compute_hz: float
    compute_power_w: float
    transmit_power_w: float
    price: float

    @property
    def group(self) -> str:
        return self.id.replace("es", "group")


class Vehicle(NamedTuple):
    """An AgP: a vehicle at its depot, and its UAVs, which are all alike."""

    id: str
    x_m: float
    y_m: float
    depot_es: str | None
    """With a table of travel times, the ES at which it starts."""
    uavs: int
    speed_mps: float
    drive_power_w: float
    transmit_power_w: float
    uav_slots: int
    uav_compute_hz: float
    uav_compute_power_w: float
    uav_fly_power_w: float
    slot_cost: float
    task_cost: float
    """Its true ask: depreciation, and the energy that a task of mean size takes."""

    @property
    def uav_ids(self) -> tuple[str, ...]:
        return tuple(f"{self.id.replace('vehicle', 'uav')}-{number}" for number in range(1, self.uavs + 1))


def actor_kinds(servers: Sequence[Es], vehicles: Sequence[Vehicle]) -> dict[str, str]:
    """The kind of each actor that these bring along, by its id."""
    return {
        **{es.id: "es" for es in servers},
        **{es.group: "user_group" for es in servers},
        **{vehicle.id: "vehicle" for vehicle in vehicles},
        **{uav: "uav" for vehicle in vehicles for uav in vehicle.uav_ids},
    }


def stream(scenario: Scenario, *subject: int | str) -> np.random.Generator:
    """Each subject has its own random stream, so that a change to one leaves the others as they were."""
    return np.random.default_rng(derive_seed(scenario.seed, *subject))


def draw_servers(scenario: Scenario, sites: "Sites | None") -> list[Es]:
    ranges, area = scenario.es, scenario.area
    servers = []
    for index in range(len(sites.ids) if sites else ranges.count):
        rng = stream(scenario, "es", index)
        es = Es(
            id=f"es-{index + 1}",
            site=str(index + 1),
            x_m=rng.uniform(0, area.width_m),
            y_m=rng.uniform(0, area.height_m),
            slots=_whole(rng, ranges.slots),
            compute_hz=rng.uniform(*ranges.compute_hz),
            compute_power_w=rng.uniform(*ranges.compute_power_w),
            transmit_power_w=rng.uniform(*ranges.transmit_power_w),
            price=rng.uniform(*ranges.price),
        )
        if sites:
            es = es._replace(
                site=sites.ids[index],
                x_m=float(sites.xy_m[index, 0]),
                y_m=float(sites.xy_m[index, 1]),
                slots=int(_given_or(sites.slots[index], es.slots)),
                compute_hz=_given_or(sites.compute_hz[index], es.compute_hz),
            )
        servers.append(es)
    return servers


def along_trace(scenario: Scenario, servers: list[Es], fixes_m: Floats) -> list[Es]:
    """Generated ESs stand where a trace's users have been, each out of the others' cells if there is room."""
    spots_m = stream(scenario, "sites").choice(fixes_m, _TRIES_A_SITE * len(servers))
    away_m, placed = np.full(len(spots_m), np.inf), []
    for es in servers:
        x_m, y_m = spots_m[away_m.clip(max=scenario.area.coverage_m).argmax()].tolist()
        away_m = np.minimum(away_m, np.hypot(*(spots_m - (x_m, y_m)).T))
        placed.append(es._replace(x_m=x_m, y_m=y_m))
    return placed


def draw_vehicles(scenario: Scenario, servers: list[Es], *, among_servers: bool) -> list[Vehicle]:
    """Depots lie in the rectangle around real sites, or else anywhere in the area."""
    ranges, uavs = scenario.vehicles, scenario.uavs
    xy_m = positions(servers)
    size_m = (scenario.area.width_m, scenario.area.height_m)
    low_m, high_m = (xy_m.min(0), xy_m.max(0)) if among_servers else (np.zeros(2), np.array(size_m))
    vehicles = []
    for index in range(ranges.count):
        rng = stream(scenario, "vehicle", index)
        x_m, y_m = rng.uniform(low_m, high_m).tolist()
        depot = servers[int(rng.random() * len(servers))]
        compute_hz, compute_power_w = rng.uniform(*uavs.compute_hz), rng.uniform(*uavs.compute_power_w)
        slot_cost = rng.uniform(*uavs.slot_cost)
        vehicle = Vehicle(
            id=f"vehicle-{index + 1}",
            x_m=x_m,
            y_m=y_m,
            depot_es=None,
            uavs=_whole(rng, ranges.uavs),
            speed_mps=rng.uniform(*ranges.speed_mps),
            drive_power_w=rng.uniform(*ranges.drive_power_w),
            transmit_power_w=rng.uniform(*ranges.transmit_power_w),
            uav_slots=_whole(rng, uavs.slots),
            uav_compute_hz=compute_hz,
            uav_compute_power_w=compute_power_w,
            uav_fly_power_w=rng.uniform(*uavs.fly_power_w),
            slot_cost=slot_cost,
            task_cost=_task_cost(scenario, slot_cost, compute_power_w, compute_hz),
        )
        on_table = scenario.data.travel_times is not None
        vehicles.append(
            vehicle._replace(x_m=depot.x_m, y_m=depot.y_m, depot_es=depot.id) if on_table else vehicle
        )
    return vehicles


def at_speeds(
    scenario: Scenario, servers: Sequence[Es], vehicles: Sequence[Vehicle], speeds_hz: Mapping[str, float]
) -> tuple[list[Es], list[Vehicle]]:
    """A vehicle's UAVs are alike, so all are as slow as the slowest."""
    changed = []
    for own in vehicles:
        hz = min((speeds_hz[uav] for uav in own.uav_ids if uav in speeds_hz), default=own.uav_compute_hz)
        task_cost = _task_cost(scenario, own.slot_cost, own.uav_compute_power_w, hz)
        changed.append(own._replace(uav_compute_hz=hz, task_cost=task_cost))
    return [es._replace(compute_hz=speeds_hz.get(es.id, es.compute_hz)) for es in servers], changed


def mean_cycles(scenario: Scenario) -> float:
    """The work of a task of mean size, r-bar."""
    mbit = sum(kind.count * sum(kind.data_mbit) / 2 for kind in (scenario.humans, scenario.machines))
    return mbit / scenario.population * 1e6 * scenario.users.cycles_per_bit


def positions(places: Sequence[Es | Vehicle]) -> Floats:
    return np.array([(place.x_m, place.y_m) for place in places])


def _task_cost(scenario: Scenario, slot_cost: float, compute_power_w: float, compute_hz: float) -> float:
    return slot_cost + scenario.market.energy_price * (compute_power_w * mean_cycles(scenario) / compute_hz)


def _whole(rng: np.random.Generator, bounds: tuple[int, int]) -> int:
    # One draw whatever the bounds are, unlike `integers`, so that later draws stay the same.
    return bounds[0] + int(rng.random() * (bounds[1] - bounds[0] + 1))


def _given_or(given: float, drawn: float) -> float:
    return drawn if math.isnan(given) else float(given)

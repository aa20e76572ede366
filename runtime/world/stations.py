"""The one placement of the method `fixed`, made before the run by a planner who knows every true cost."""

from collections.abc import Sequence

import numpy as np

from ...actors.market.uav_clock.coverage import Coverage
from ...actors.market.uav_clock.pool import Pool
from ...configs.scenario import Scenario
from .demand import Demand
from .entities import Es, Floats, Vehicle, positions

_NEARLY_AS_GOOD = 0.8


def best_on_past_demand(
    scenario: Scenario,
    servers: Sequence[Es],
    vehicles: Sequence[Vehicle],
    demand: Demand,
    steps: int,
    task_worths: tuple[float, ...],
) -> dict[str, str]:
    """The ES of each UAV that is worth placing. The cheapest go first, each to where it earns most."""
    past, spreads = _times_of_day(demand, len(servers), steps)
    coverage = Coverage.of(positions(servers), scenario.area.coverage_m)
    slots = np.tile([float(es.slots) for es in servers], len(past))
    pool = Pool(coverage.repeated(len(past)), past.ravel(), spreads.ravel(), slots, task_worths)
    flight_price = scenario.market.energy_price * scenario.uavs.flight_s
    costs = {v: v.task_cost + flight_price * v.uav_fly_power_w / v.uav_slots for v in vehicles}
    waiting = [
        (uav, v) for v in sorted(vehicles, key=costs.__getitem__, reverse=True) for uav in v.uav_ids[::-1]
    ]
    stations: dict[str, str] = {}
    while waiting:
        gains: dict[int, Floats] = {}
        added, touched = np.zeros(len(servers)), np.zeros(len(servers), bool)
        while waiting:
            vehicle = waiting[-1][1]
            if (lot := vehicle.uav_slots) not in gains:
                gains[lot] = (
                    pool.gains(np.array([lot]), np.arange(past.size)).reshape(past.shape).mean(axis=0)
                )
            site = int(np.where(touched, -np.inf, gains[lot]).argmax())
            if gains[lot].max() <= lot * costs[vehicle]:
                waiting.pop()
            elif touched[site] or gains[lot][site] < max(
                lot * costs[vehicle], _NEARLY_AS_GOOD * gains[lot].max()
            ):
                break  # What has been placed nearby must first be shared out.
            else:
                stations[waiting.pop()[0]], added[site] = servers[site].id, lot
                touched[coverage.neighbours(site)] = True
        pool = pool.plus(np.tile(added, len(past)), steps=2)
    return stations


def _times_of_day(demand: Demand, sites: int, steps: int) -> tuple[Floats, Floats]:
    """The mean and the spread of each ES's counts before the first round, with a row for each time of day."""
    counts = np.array([demand.before(1, site, steps) for site in range(sites)], dtype=float).T
    known = ~np.isnan(counts)
    counts = np.where(known, counts, np.nansum(counts, axis=0) / known.sum(axis=0).clip(min=1))
    hours = np.arange(len(counts)) * demand.step_s // 3600 % 24
    groups = [counts[hours == hour] for hour in np.unique(hours)]
    return np.array([own.mean(axis=0) for own in groups]), np.array([own.std(axis=0) for own in groups])

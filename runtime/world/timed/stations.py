"""Where UAVs serve under the method `fixed` in a world with time, and in which turns they fly."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ....actors.flights.airtime import Airtime
from ....actors.flights.rota import Turns
from ....actors.market.sortie_clock.pool import TimedPool
from ....actors.profiles import Patch
from ..entities import Floats
from ..world import World
from .agent_pair import AgentPair
from .demand import Counts

_GOLDEN = (5**0.5 - 1) / 2
_SHARE_OUT_EVERY = 0.05
"""Users are shared out anew each time that this share of the UAVs has been placed."""


def best_on_past_timeslots(
    world: World, pairs: Mapping[str, AgentPair], past: Counts, survey: Mapping[str, list[Patch]]
) -> dict[str, str]:
    """The cheapest go first, each to where it earns most for the share of the time that it can fly."""
    names, energy_price = [es.id for es in world.servers], world.scenario.market.energy_price
    slots = np.array([es.slots for es in world.servers], float)
    pool = TimedPool(names, survey, *_times_of_day(past, world.demand.step_s), slots, world.task_worths)
    costs = {
        pair: pair.vehicle.task_cost
        + energy_price * pair.flying.hover_w * pair.flying.timeslot_s / pair.vehicle.uav_slots
        for pair in pairs.values()
    }
    batch = max(1, int(_SHARE_OUT_EVERY * sum(pair.vehicle.uavs for pair in costs)))
    stations: dict[str, str] = {}
    for pair in sorted(costs, key=costs.__getitem__):
        lot = pair.vehicle.uav_slots * Turns.of(Airtime(pair.flying)).duty
        gains = pool.gains(pool.above(range(len(names))), lot).mean(axis=0)
        for uav in pair.vehicle.uav_ids:
            # A site's gain only falls as UAVs are placed, so most need no second look.
            site = -1
            while site != (site := int(gains.argmax())):
                gains[site] = pool.gains(pool.above([site]), lot).mean()
            if gains[site] <= lot * costs[pair]:
                break
            stations[uav] = names[site]
            pool.add(site, np.repeat(lot, len(pool.uav_slots)))
            if not len(stations) % batch:
                pool.share_out(steps=2)
    return stations


def phases(stations: Mapping[str, str]) -> dict[str, float]:
    """Evenly spread among the UAVs of a site, and from a different start at each site."""
    sizes, seen = Counter(stations.values()), Counter[str]()
    starts = {site: number * _GOLDEN for number, site in enumerate(sizes)}
    spread = {}
    for uav, site in stations.items():
        spread[uav] = (starts[site] + seen[site] / sizes[site]) % 1
        seen[site] += 1
    return spread


def _times_of_day(past: Counts, step_s: int) -> tuple[Floats, Floats]:
    """The mean and the spread of each ES's counts in a timeslot, with a row for each hour of the day."""
    counts = np.ma.masked_less(past if len(past) else np.zeros((1, *past.shape[1:])), 0)
    hours = np.arange(len(counts)) * step_s // 3600 % 24
    groups = [counts[hours == hour].reshape(-1, past.shape[2]) for hour in np.unique(hours)]
    return np.array([own.mean(axis=0).filled(0) for own in groups]), np.array(
        [own.std(axis=0).filled(0) for own in groups]
    )

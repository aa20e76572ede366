"""Gives a world time within its rounds."""

from ..demand import TaskCounts
from ..entities import positions
from ..mobility.model import Mobility
from ..mobility.own import OwnMobility
from ..mobility.standing import Standing
from ..mobility.street_walk import StreetWalk
from ..mobility.waypoints import RandomWaypoint
from ..movement import Scattered
from ..world import World
from .agent_pair import AgentPair
from .airframes import airframes
from .crowd import ModelledCrowd
from .demand import SpreadDemand
from .live import LiveWorld, Nobody
from .traced import TracedCrowd
from .world import TimedWorld


def with_time(
    world: World,
    counts: TaskCounts,
    places: Scattered,
    traced: TracedCrowd | None,
    user_names: tuple[str, ...],
) -> TimedWorld:
    scenario = world.scenario
    demand, timeslot_s = traced or SpreadDemand(scenario, counts), counts.step_s / scenario.time.timeslots
    return TimedWorld(
        **world.parts(),
        timeslot_demand=demand,
        crowd=traced
        or ModelledCrowd(scenario, positions(world.servers), demand, places, _mobility(world), timeslot_s),
        pairs=_pairs(world, counts.step_s),
        user_names=user_names,
    )


def as_live(world: World, step_s: int) -> LiveWorld:
    nobody = Nobody(world.scenario.time.timeslots, len(world.servers))
    return LiveWorld(
        **world.parts(),
        timeslot_demand=nobody,
        crowd=nobody,
        pairs=_pairs(world, step_s),
    )


def _pairs(world: World, step_s: int) -> dict[str, AgentPair]:
    scenario, servers = world.scenario, {es.id: es for es in world.servers}
    flying = airframes(scenario, world.servers, world.vehicles, world.travel, step_s)
    return {own.id: AgentPair(scenario, own, flying[own.id], servers, world.travel) for own in world.vehicles}


def _mobility(world: World) -> Mobility:
    users, part, coverage_m = (
        world.scenario.users,
        world.scenario.parts.mobility,
        world.scenario.area.coverage_m,
    )
    if part.is_plugin:
        return OwnMobility(part, users.speed_mps[1])
    if part.on_streets and world.streets:
        return StreetWalk(world.streets.plan.streets, coverage_m, users.pause_s)
    return RandomWaypoint(coverage_m, users.pause_s) if part.moves else Standing()

"""Gives a world time within its rounds."""

from dataclasses import fields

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
from .traced import TracedCrowd
from .world import TimedWorld


def with_time(
    world: World,
    counts: TaskCounts,
    places: Scattered,
    traced: TracedCrowd | None,
    user_names: tuple[str, ...],
) -> TimedWorld:
    scenario, servers = world.scenario, {es.id: es for es in world.servers}
    flying = airframes(scenario, world.servers, world.vehicles, world.travel, counts.step_s)
    demand, timeslot_s = traced or SpreadDemand(scenario, counts), counts.step_s / scenario.time.timeslots
    return TimedWorld(
        **{own.name: getattr(world, own.name) for own in fields(world)},
        timeslot_demand=demand,
        crowd=traced
        or ModelledCrowd(scenario, positions(world.servers), demand, places, _mobility(world), timeslot_s),
        pairs={
            own.id: AgentPair(scenario, own, flying[own.id], servers, world.travel) for own in world.vehicles
        },
        user_names=user_names,
    )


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

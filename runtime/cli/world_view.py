"""A world as it was built, for `fusion check`: its facts for `--json`, and the same as labelled lines."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from ...configs.steps import describe_step
from ..world.entities import positions
from ..world.files import Files
from ..world.plugins import named_plugins, plugin_files
from ..world.radio.budget import LinkBudget
from ..world.world import World
from .time_view import time_facts, time_lines

Lines = Iterator[tuple[str, str]]


def world_facts(world: World) -> dict[str, Any]:
    scenario, demand, xy_m = world.scenario, world.demand, positions(world.servers)
    tasks = [sum(demand.of_round(number)) for number in range(1, scenario.rounds + 1)]
    return {
        "format": 1,
        "method": scenario.method,
        "seed": scenario.seed,
        "rounds": scenario.rounds,
        "actors": world.actor_counts(),
        "extent_m": (xy_m.max(axis=0) - xy_m.min(axis=0)).round(1).tolist(),
        "es_slots": sum(es.slots for es in world.servers),
        "uav_slots": sum(vehicle.uavs * vehicle.uav_slots for vehicle in world.vehicles),
        "start": demand.time_of(1).isoformat(),
        "step_s": demand.step_s,
        "tasks": sum(tasks),
        "busiest_round_tasks": max(tasks),
        "roads": _road_facts(world),
        "radio": _radio_facts(world),
        "time": time_facts(world),
        "notes": list(world.notes),
    }


def _road_facts(world: World) -> dict[str, float] | None:
    if not world.streets:
        return None
    plan = world.streets.plan
    limits = [(street.metres, (street.forward_mps, street.backward_mps)) for street in plan.streets]
    away_m = (math.dist((es.x_m, es.y_m), plan.junctions[plan.stops[es.id]]) for es in world.servers)
    return {
        "streets": len(plan.streets),
        "length_m": round(sum(metres for metres, _ in limits), 2),
        "one_way_m": round(sum(metres for metres, both in limits if 0 in both), 2),
        "limited_m": round(sum(metres for metres, both in limits if any(both)), 2),
        "furthest_site_m": round(max(away_m), 2),
    }


def _radio_facts(world: World) -> dict[str, float] | None:
    if not isinstance(world.radio, LinkBudget):
        return None
    return {"reach_es": round(world.radio.reach.es, 4), "reach_uav": round(world.radio.reach.uav, 4)}


def world_lines(
    world: World, files: Files, facts: dict[str, Any], demand: Iterable[tuple[str, str]]
) -> Lines:
    scenario, data, actors = world.scenario, world.scenario.data, facts["actors"]
    parts = f"auction {scenario.auction}, router {scenario.routing.router}, scheduler {scenario.scheduler}"
    yield "Method", f"{scenario.method} ({parts})"
    yield "Seed", str(scenario.seed)
    source = f"from {data.sites or data.demand}" if files.sites else "generated"
    yield "Sites", f"{actors['es']:,} ESs with {facts['es_slots']:,} slots, {source}"
    origin = files.sites.origin if files.sites else None
    centre = origin and f", around {origin.latitude_deg:.4f} N, {origin.longitude_deg:.4f} E"
    yield "Extent", "{:,.0f} m by {:,.0f} m".format(*facts["extent_m"]) + (centre or "")
    yield "Vehicles", f"{actors['vehicle']:,} with {actors['uav']:,} UAVs and {facts['uav_slots']:,} slots"
    if data.depots or scenario.vehicles.depots:
        depots = len({(vehicle.x_m, vehicle.y_m) for vehicle in world.vehicles})
        yield "Depots", f"{depots:,}, from {data.depots}" if data.depots else f"{depots:,}, generated"
    yield from _road_lines(world, facts["roads"])
    yield "Users", _users(world, files, facts)
    yield from _radio_lines(world, facts["radio"])
    yield from demand
    start = f"{world.demand.time_of(1):%a %Y-%m-%d %H:%M}"
    length = describe_step(world.demand.step_s)
    yield "Rounds", f"{scenario.rounds:,} of {length} from {start}, with {facts['tasks']:,} tasks in all"
    yield from time_lines(scenario, facts["time"]) if facts["time"] else ()
    yield "Forecast", _forecaster(world)
    for part in named_plugins(scenario):
        yield "Plug-in", f"{part.setting} = {part.code}"
        if own := plugin_files(part):
            yield "", f"its results depend on {own[0]}" + f" and {len(own) - 1:,} more" * (len(own) > 1)
    yield "Actors", f"{sum(actors.values()):,}"
    yield from (("Note", note) for note in world.notes)


def _road_lines(world: World, roads: dict[str, float] | None) -> Lines:
    data = world.scenario.data
    if not roads:
        yield "Roads", f"times from {data.travel_times}" if data.travel_times else world.scenario.area.roads
        return
    source = f"from {data.roads}" if data.roads else "generated"
    yield "Roads", f"{roads['length_m'] / 1000:,.1f} km in {roads['streets']:,} streets, {source}"
    one_way, limited = (roads[key] / roads["length_m"] for key in ("one_way_m", "limited_m"))
    yield "", f"{one_way:.0%} is one-way, and {limited:.0%} has a speed limit"
    yield "", f"no site is over {roads['furthest_site_m']:,.0f} m from a road"


def _users(world: World, files: Files, facts: dict[str, Any]) -> str:
    scenario, data = world.scenario, world.scenario.data
    where = f"at {len(files.places.xy_m):,} places from {data.users}" if files.places else "around each ES"
    users = f"up to {scenario.humans.count:,} humans and {scenario.machines.count:,} machines"
    if files.tracks or not scenario.demand.follows_population:
        humans = scenario.humans.count / scenario.population
        most = facts["time"]["busiest_timeslot_tasks"] if facts["time"] else facts["busiest_round_tasks"]
        users = f"up to {most:,}, of whom {humans:.0%} are humans"
        where = f"from the {len(files.tracks.ids):,} in {data.trace}" if files.tracks else where
    elif scenario.time.timeslots > 1:
        users = f"{users.removeprefix('up to ')} on average in a full round"
    return f"{users}, {where}"


def _radio_lines(world: World, radio: dict[str, float] | None) -> Lines:
    scenario = world.scenario
    if not radio:
        yield "Radio", f"signals are drawn, and every site reaches {scenario.area.coverage_m:,g} m"
        return
    yield "Radio", f"{scenario.radio.model} at {scenario.radio.frequency_hz / 1e9:g} GHz"
    to_es, to_uav = radio["reach_es"], radio["reach_uav"]
    yield "", f"{to_es:.0%} of a cell's users reach its ES, and {to_uav:.0%} a UAV above it"


def _forecaster(world: World) -> str:
    from ...onnx_models.model_file import model_info

    if not world.model:
        return world.scenario.forecast.forecaster
    model = world.scenario.data.model or "as shipped"
    info = model_info(world.model, str(model))
    return f"{info.architecture} with {info.parameters:,} parameters, {model}"

"""`fusion check`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from . import options
from .output import plain, print_json
from .scenario import scenario_from

if TYPE_CHECKING:
    from ..world.world import World


def check(
    scenario: options.ScenarioName = "quickstart",
    method: options.Method = None,
    rounds: options.RoundCount = None,
    seed: options.Seed = None,
    sites: options.Sites = None,
    demand: options.Demand = None,
    model: options.Model = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
) -> None:
    """Say what a scenario and its files were understood to mean. Starts nothing."""
    from ..world.world import build_world

    flags = options.scenario_flags(method, rounds, seed, sites, demand, model)
    world = build_world(scenario_from(scenario, settings, flags))
    facts = _facts(world)
    if as_json:
        return print_json(facts)
    for name, text in _lines(world, facts):
        print(plain(f"{name:<10}{text}"))
    return None


def _facts(world: "World") -> dict[str, Any]:
    from ..world.entities import positions

    scenario, demand, xy_m = world.scenario, world.demand, positions(world.servers)
    tasks = demand.counts[demand.history_steps :].sum(axis=1)
    return {
        "format": 1,
        "method": scenario.method,
        "seed": scenario.seed,
        "rounds": scenario.rounds,
        "actors": world.actor_counts(),
        "extent_m": (xy_m.max(axis=0) - xy_m.min(axis=0)).round(1).tolist(),
        "es_slots": sum(es.slots for es in world.servers),
        "uav_slots": sum(vehicle.uavs * vehicle.uav_slots for vehicle in world.vehicles),
        "start": demand.start.isoformat(),
        "step_s": demand.step_s,
        "tasks": int(tasks.sum()),
        "busiest_round_tasks": int(tasks.max()),
        "notes": list(world.notes),
    }


def _lines(world: "World", facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    scenario, data, actors = world.scenario, world.scenario.data, facts["actors"]
    yield "Method", f"{scenario.method} (auction {scenario.auction}, scheduler {scenario.scheduler})"
    yield "Seed", str(scenario.seed)
    yield "Sites", f"{actors['es']:,} ESs with {facts['es_slots']:,} slots, {_source(data.sites)}"
    origin = world.origin
    centre = origin and f", around {origin.latitude_deg:.4f} N, {origin.longitude_deg:.4f} E"
    yield "Extent", "{:,.0f} m by {:,.0f} m".format(*facts["extent_m"]) + (centre or "")
    yield "Vehicles", f"{actors['vehicle']:,} with {actors['uav']:,} UAVs and {facts['uav_slots']:,} slots"
    yield "Roads", f"times from {data.travel_times}" if data.travel_times else scenario.area.roads
    places = world.user_places_m
    where = "around each ES" if places is None else f"at {len(places):,} places from {data.users}"
    yield "Users", f"up to {scenario.humans.count:,} humans and {scenario.machines.count:,} machines, {where}"
    yield "Demand", f"{world.demand_span}, {_source(data.demand)}"
    start = f"{world.demand.start:%a %Y-%m-%d %H:%M}"
    yield "Rounds", f"{scenario.rounds:,} from {start}, with {facts['tasks']:,} tasks in all"
    if info := world.model_info:
        model = data.model or "as shipped"
        yield "Forecast", f"{info.architecture} with {info.parameters:,} parameters, {model}"
    else:
        yield "Forecast", scenario.forecast.forecaster
    yield "Actors", f"{sum(actors.values()):,}"
    yield from (("Note", note) for note in world.notes)


def _source(path: object) -> str:
    return f"from {path}" if path else "generated"

"""`fusion check`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ...configs.errors import InputError
from ..watch.console import plain, print_json
from . import options
from .scenario import scenario_from

if TYPE_CHECKING:
    from ...configs.trace import DemandTrace
    from ..world.world import World


def check(
    scenario: options.ScenarioName = "quickstart",
    method: options.Method = None,
    rounds: options.RoundCount = None,
    seed: options.Seed = None,
    sites: options.Sites = None,
    demand: options.Demand = None,
    roads: options.Roads = None,
    trace: options.Trace = None,
    model: options.Model = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
) -> None:
    """Say what a scenario and its files were understood to mean. Starts nothing."""
    from ..world.build import build_world
    from ..world.demand import generated_trace
    from ..world.files import read_files
    from .demand_view import demand_facts, demand_lines
    from .world_view import world_facts, world_lines

    flags = options.scenario_flags(method, rounds, seed, sites, demand, roads, trace, model)
    chosen = scenario_from(scenario, settings, flags)
    files = read_files(chosen.data)
    try:
        world = build_world(chosen, files)
    except InputError:
        # A file that cannot be played has often been misread, and this is where that shows.
        if files.trace and as_json:
            print_json({"format": 1, "demand": demand_facts(files.trace), "notes": list(files.notes)})
        elif files.trace:
            _print(
                [*demand_lines(files.trace, chosen.data.demand), *(("Note", note) for note in files.notes)]
            )
        raise
    played = files.trace or (
        _demand_of_tracks(world)
        if files.tracks
        else generated_trace(chosen, len(world.servers), world.demand.step_s)
    )
    facts = world_facts(world) | {"demand": demand_facts(played)}
    if as_json:
        print_json(facts)
    else:
        _print(
            world_lines(world, files, facts, demand_lines(played, chosen.data.demand or chosen.data.trace))
        )


def _demand_of_tracks(world: "World") -> "DemandTrace":
    """The demand that a trace of movements makes in the rounds played."""
    import numpy as np

    from ...configs.trace import DemandTrace

    demand, rounds = world.demand, range(1, world.scenario.rounds + 1)
    counts = np.array([demand.of_round(number) for number in rounds], np.float32)
    return DemandTrace(tuple(es.site for es in world.servers), demand.time_of(1), demand.step_s, counts)


def _print(lines: Iterable[tuple[str, str]]) -> None:
    for name, text in lines:
        print(plain(f"{name:<10}{text}"), flush=True)

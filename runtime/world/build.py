"""Makes the world that a scenario describes. Here each of its models is chosen."""

from collections.abc import Mapping
from datetime import datetime
from hashlib import sha256

from ...configs.scenario import Scenario
from ...configs.trace import HOUR_S
from ...onnx_models.info import ModelInfo
from ...onnx_models.model_file import model_info, read_model, shipped_model
from .choose_travel import choose_travel
from .demand import TaskCounts, count_tasks, generated_trace, no_demand, require_size
from .depots import at_depots
from .entities import Es, along_trace, at_speeds, draw_servers, draw_vehicles, positions
from .files import Files, read_files
from .movement import Scattered
from .plugins import require_plugins
from .radio.budget import LinkBudget
from .radio.drawn import DrawnRadio
from .timed.build import as_live, with_time
from .timed.traced import TracedCrowd
from .timeline import cut_into_rounds, forecast_notes, history_for
from .world import World


def build_world(
    scenario: Scenario,
    files: Files | None = None,
    speeds_hz: Mapping[str, float] | None = None,
    live_from: datetime | None = None,
) -> World:
    """`files` spares reading them again, for many worlds from the same data.

    `speeds_hz` takes the place of what was drawn for those ESs, UAVs and groups' devices. With
    `live_from` it is the world of a service that began then.
    """
    require_plugins(scenario)
    data, area = scenario.data, scenario.area
    files = files or read_files(data)
    servers = draw_servers(scenario, files.sites)
    if files.tracks and not files.sites:
        servers = along_trace(scenario, servers, files.tracks.xy_m)
    vehicles = draw_vehicles(scenario, servers, among_servers=bool(files.sites or files.tracks))
    vehicles, depot_notes = at_depots(scenario, vehicles, servers, files.depots_m)
    require_size(scenario, len(servers))
    model, info = _model(scenario)
    step_s = info.step_s if info and data.model else data.step_s or HOUR_S
    traced = None
    if live_from:
        history, time_notes = history_for(step_s, info)
        demand = no_demand(len(servers), live_from, step_s)
    elif files.tracks:
        history, time_notes = history_for(step_s, info)
        traced = TracedCrowd(scenario, files.tracks, positions(servers), step_s, history.most)
        demand, time_notes = traced.task_counts(), time_notes + traced.notes
    else:
        timeline = cut_into_rounds(
            scenario, files.trace or generated_trace(scenario, len(servers), step_s), info
        )
        history, time_notes = timeline.history, list(timeline.notes)
        demand = count_tasks(scenario, timeline.rounds, files.series or (None,) * len(servers), *history)

    late = [fault.round for fault in scenario.network.faults if fault.round > scenario.rounds]
    unreached = [f"The fault in round {number} never strikes: the run ends before it." for number in late]
    travel, vehicles, travel_notes = choose_travel(scenario, files, servers, vehicles)
    movement = Scattered(positions(servers), area.coverage_m, files.places.xy_m if files.places else None)
    radio = (LinkBudget if scenario.parts.radio.by_distance else DrawnRadio)(scenario, servers, vehicles)
    digest = _digest(servers, demand, files, model if data.model else None)
    if speeds_hz:
        servers, vehicles = at_speeds(scenario, servers, vehicles, speeds_hz)
    world = World(
        scenario=scenario,
        servers=servers,
        vehicles=vehicles,
        demand=demand,
        travel=travel,
        radio=radio,
        movement=movement,
        history_steps=history.most,
        model=model,
        inputs_sha256=digest,
        speeds_hz=speeds_hz or {},
        notes=(
            *files.notes,
            *depot_notes,
            *travel_notes,
            *time_notes,
            *demand.notes,
            *(() if live_from else forecast_notes(history, demand.step_s, demand.history_steps)),
            *movement.notes(),
            *radio.notes(),
            *unreached,
        ),
    )
    for fault in scenario.network.faults:
        world.select(fault.actors, "a fault under [network]")
    if live_from:
        return as_live(world, step_s)
    names = files.tracks.ids if files.tracks else ()
    return with_time(world, demand, movement, traced, names) if scenario.is_timed else world


def _model(scenario: Scenario) -> tuple[bytes | None, ModelInfo | None]:
    if not scenario.parts.forecaster.needs_model:
        return None, None
    path = scenario.data.model
    model = read_model(path) if path else shipped_model()
    return model, model_info(model, str(path or "the shipped model"))


def _digest(servers: list[Es], demand: TaskCounts, files: Files, own_model: bytes | None) -> str:
    """Run folders keep it to be resumed, so what it covers, and in which form, must stay as it is."""
    if files.sites and not files.sites.has_ids:
        servers = [es._replace(site=str(number)) for number, es in enumerate(servers, start=1)]
    digest = sha256(repr(servers).encode())
    for array in (demand.counts, files.places.xy_m if files.places else None, files.road_s, files.depots_m):
        digest.update(b"" if array is None else array.tobytes())
    digest.update(own_model or b"")
    if roads := files.roads:
        for part in (roads.xy_m, roads.ends, roads.limits_mps):
            digest.update(part.tobytes())
    if tracks := files.tracks:
        for part in (tracks.user, tracks.at_s, tracks.xy_m):
            digest.update(part.tobytes())
    return digest.hexdigest()

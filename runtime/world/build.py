"""Makes the world that a scenario describes. Here each of its models is chosen."""

from hashlib import sha256

from ...configs.scenario import Scenario
from ...configs.trace import DemandTrace
from ...onnx_models.forecaster import model_info, read_model, shipped_model
from ...onnx_models.info import require_step
from .demand import WEEK_S, TaskCounts, count_tasks, generated_trace, require_size
from .entities import Es, draw_servers, draw_vehicles, positions
from .files import Files, read_files
from .movement import Scattered
from .plugins import require_plugins
from .radio import DrawnRadio
from .travel import Distances, TimeTable
from .world import World


def build_world(scenario: Scenario, files: Files | None = None) -> World:
    """`files` spares reading them again, for many worlds from the same data."""
    require_plugins(scenario)
    data, area = scenario.data, scenario.area
    files = files or read_files(data)
    servers = draw_servers(scenario, files.sites)
    vehicles = draw_vehicles(scenario, servers)
    require_size(scenario, len(servers))
    trace = files.trace or generated_trace(scenario, len(servers))
    model, min_history, history = _forecasting(scenario, trace)
    named = files.sites is not None and files.sites.has_ids and data.demand is not None
    site_ids = tuple(es.site if named else None for es in servers)
    demand = count_tasks(scenario, trace, site_ids, min_history, history)

    late = [fault.round for fault in scenario.network.faults if fault.round > scenario.rounds]
    unreached = [f"The fault in round {number} never strikes: the run ends before it." for number in late]
    table_s = files.road_s
    world = World(
        scenario=scenario,
        servers=servers,
        vehicles=vehicles,
        demand=demand,
        travel=Distances(area.roads)
        if table_s is None
        else TimeTable(area.roads, table_s, servers, vehicles),
        radio=DrawnRadio(area.coverage_m, scenario.users.snr_db),
        movement=Scattered(positions(servers), area.coverage_m, files.places.xy_m if files.places else None),
        history_steps=history,
        model=model,
        inputs_sha256=_digest(servers, demand, files, model if data.model else None),
        notes=(*files.notes, *demand.notes, *unreached),
    )
    for fault in scenario.network.faults:
        world.select(fault.actors, "a fault under [network]")
    return world


def _forecasting(scenario: Scenario, trace: DemandTrace) -> tuple[bytes | None, int, int]:
    """The model, the least history that the forecaster needs, and the most that it uses."""
    data, model, info = scenario.data, None, None
    if scenario.parts.forecaster.needs_model:
        model = read_model(data.model) if data.model else shipped_model()
        info = model_info(model, str(data.model or "the shipped model"))
    least = info.min_history_steps if info else 1
    why, source = f" ({least} of history and one for each round)", str(data.demand or "the generated demand")
    trace.require_length(least + scenario.rounds, "this run", why, source)
    if info:
        require_step(info, trace)
    return model, least, info.history_steps if info else 2 * max(1, WEEK_S // trace.step_s)


def _digest(servers: list[Es], demand: TaskCounts, files: Files, own_model: bytes | None) -> str:
    """Run folders keep it to be resumed, so what it covers, and in which form, must stay as it is."""
    digest = sha256(repr(servers).encode())
    for array in (demand.counts, files.places.xy_m if files.places else None, files.road_s):
        digest.update(b"" if array is None else array.tobytes())
    digest.update(own_model or b"")
    return digest.hexdigest()

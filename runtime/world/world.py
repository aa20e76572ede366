"""A scenario with its files read and its entities drawn."""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...actors.profiles import AUCTIONEER
from ...configs.errors import InputError
from ...configs.scenario import Scenario
from ...onnx_models.forecaster import ModelInfo, model_info, read_model, require_fit, shipped_model
from ...onnx_models.info import describe_step
from .demand import WEEK_S, TaskCounts, count_tasks, generated_trace, require_length, require_size
from .entities import Es, Vehicle, draw_servers, draw_vehicles
from .files import Files, read_files
from .plugins import require_plugins

if TYPE_CHECKING:
    from ...configs.tables import Origin

KINDS = ("es", "vehicle", "uav", "user_group", "auctioneer")


@dataclass(frozen=True)
class World:
    scenario: Scenario
    servers: list[Es]
    vehicles: list[Vehicle]
    demand: TaskCounts
    demand_span: str
    history_steps: int
    """How many past counts an ES keeps."""
    user_places_m: NDArray[np.float64] | None
    road_s: NDArray[np.float64] | None
    model: bytes | None
    model_info: ModelInfo | None
    notes: tuple[str, ...]
    origin: "Origin | None"

    @cached_property
    def kinds(self) -> dict[str, str]:
        """The kind of every actor, by id."""
        return {
            AUCTIONEER: "auctioneer",
            **{es.id: "es" for es in self.servers},
            **{es.group: "user_group" for es in self.servers},
            **{vehicle.id: "vehicle" for vehicle in self.vehicles},
            **{uav: "uav" for vehicle in self.vehicles for uav in vehicle.uav_ids},
        }

    def select(self, patterns: Iterable[str], setting: str) -> list[str]:
        """The actors that match any of the ids or patterns. One that matches nothing is an error."""
        chosen: dict[str, None] = {}
        for pattern in patterns:
            matches = [actor for actor in self.kinds if fnmatchcase(actor, pattern)]
            if not matches:
                raise InputError(
                    f"{setting}: no actor matches '{pattern}'. "
                    "Ids look like auctioneer, es-1, group-1, vehicle-1 and uav-1-1."
                )
            chosen.update(dict.fromkeys(matches))
        return list(chosen)

    def actor_counts(self) -> dict[str, int]:
        kinds = list(self.kinds.values())
        return {kind: kinds.count(kind) for kind in KINDS}


def build_world(scenario: Scenario, files: Files | None = None) -> World:
    """`files` spares reading them again, for many worlds from the same data."""
    require_plugins(scenario)
    data = scenario.data
    files = files or read_files(data)
    sites = files.sites
    servers = draw_servers(scenario, sites)
    require_size(scenario, len(servers))
    trace = files.trace or generated_trace(scenario, len(servers))

    model, info = None, None
    min_history, history = 1, 2 * max(1, WEEK_S // trace.step_s)
    if scenario.forecast.forecaster == "onnx":
        model = read_model(data.model) if data.model else shipped_model()
        info = model_info(model, str(data.model or "the shipped model"))
        min_history, history = info.min_history_steps, info.history_steps
        require_length(scenario, trace, min_history)
        require_fit(info, trace)
    named = sites is not None and sites.has_ids and data.demand is not None
    demand = count_tasks(
        scenario, trace, tuple(es.site if named else None for es in servers), min_history, history
    )

    late = [fault.round for fault in scenario.network.faults if fault.round > scenario.rounds]
    unreached = [f"The fault in round {number} never strikes: the run ends before it." for number in late]
    world = World(
        scenario=scenario,
        servers=servers,
        vehicles=draw_vehicles(scenario, servers),
        demand=demand,
        demand_span=f"{len(trace.names):,} series of {len(trace.values):,} steps of "
        f"{describe_step(trace.step_s)} from {trace.start:%Y-%m-%d %H:%M} "
        f"to {trace.time_at(len(trace.values) - 1):%Y-%m-%d %H:%M}",
        history_steps=history,
        user_places_m=files.places.xy_m if files.places else None,
        road_s=files.road_s,
        model=model,
        model_info=info,
        notes=(*files.notes, *demand.notes, *unreached),
        origin=sites.origin if sites else None,
    )
    for fault in scenario.network.faults:
        world.select(fault.actors, "a fault under [network]")
    return world

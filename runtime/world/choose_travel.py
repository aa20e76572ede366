"""Makes the travel that a scenario and its files ask for."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from ...configs.errors import InputError
from ...configs.limits import MAX_STREETS
from ...configs.scenario import Scenario
from .drivable import drivable_part
from .entities import Es, Vehicle, positions
from .files import Files
from .street_grid import street_grid
from .street_travel import StreetTravel
from .streets import StreetPlan, lay_streets
from .travel import Distances, TimeTable, Travel

if TYPE_CHECKING:
    from ...configs.readers.roads import RoadNetwork


def choose_travel(
    scenario: Scenario, files: Files, servers: list[Es], vehicles: list[Vehicle]
) -> tuple[Travel, list[Vehicle], tuple[str, ...]]:
    """With the vehicles as it places them, and its notes."""
    area = scenario.area
    layout: Literal["straight", "grid"] = "straight" if area.roads == "straight" else "grid"
    if files.road_s is not None:
        return TimeTable(layout, files.road_s, servers, vehicles), vehicles, ()
    if not scenario.has_streets:
        return Distances(layout), vehicles, ()
    is_placed = bool(files.sites or files.tracks)
    if files.roads:
        plan, notes = _mapped_streets(scenario, files.roads, servers, vehicles, generated=not is_placed)
    else:
        # With the area's corners, generated streets are the same for every seed.
        corners_m = np.array([] if is_placed else [(0, 0), (area.width_m, area.height_m)]).reshape(-1, 2)
        grid = street_grid(np.vstack([corners_m, positions([*servers, *vehicles])]), area.block_m)
        plan, notes = lay_streets(grid, [*servers, *vehicles]), ()
    streets = StreetTravel(plan)
    return streets, list(map(streets.on_the_road, vehicles)), notes


def _mapped_streets(
    scenario: Scenario, roads: "RoadNetwork", servers: list[Es], vehicles: list[Vehicle], generated: bool
) -> tuple[StreetPlan, tuple[str, ...]]:
    """`generated` says whether the sites were. They then lie on the middle of the map."""
    data, area = scenario.data, scenario.area
    assert data.roads
    if generated:
        middle_m = area.width_m / 2, area.height_m / 2
        roads = replace(roads, xy_m=(roads.xy_m + middle_m).round(2))
    part = drivable_part(roads, servers, data, generated)
    plan = lay_streets(part, [*servers, *vehicles])
    if (count := len(plan.streets)) > MAX_STREETS:
        raise InputError(
            f"{data.roads}: there are {count:,} streets around the sites, and the limit is "
            f"{MAX_STREETS:,}. Give a map of the main roads, or keep fewer sites with data.bounds."
        )
    notes = list(part.notes)
    moved_m = (math.dist((own.x_m, own.y_m), plan.junctions[plan.stops[own.id]]) for own in vehicles)
    if data.depots and (most_m := max(moved_m, default=0)) > data.road_reach_m:
        notes.append(f"A depot of {data.depots.name} was moved by {most_m:,.0f} m, to the nearest road.")
    return plan, tuple(f"{data.roads.name}: {note}" for note in notes)

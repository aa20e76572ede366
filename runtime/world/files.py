"""The data files of a scenario, read once."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...configs.errors import InputError
from ...configs.scenario import Data
from ...configs.trace import DemandTrace

if TYPE_CHECKING:
    from ...configs.readers import Positions, Sites


@dataclass(frozen=True)
class Files:
    sites: "Sites | None"
    places: "Positions | None"
    road_s: NDArray[np.float64] | None
    trace: DemandTrace | None
    notes: tuple[str, ...]


def read_files(data: Data) -> Files:
    if data.sites is None and (needs_sites := data.users or data.travel_times):
        raise InputError(f"{needs_sites} refers to real sites, so data.sites (or --sites) must name them.")
    if data.sites is None and data.demand is None:
        return Files(None, None, None, None, ())
    from ...configs import readers

    sites = places = road_s = None
    if data.sites:
        sites = readers.read_sites(data.sites, data)
        places = readers.read_users(data.users, sites.origin, data) if data.users else None
        road_s = readers.read_travel_times(data.travel_times, sites.ids, data) if data.travel_times else None
    trace = readers.read_demand(data.demand, data) if data.demand else None
    contents = ((data.sites, sites), (data.users, places), (data.demand, trace))
    notes = (
        f"{path.name}: {note}" for path, content in contents if path and content for note in content.notes
    )
    return Files(sites, places, road_s, trace, tuple(notes))

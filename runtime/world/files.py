"""The data files of a scenario, read once."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...configs.errors import InputError
from ...configs.scenario import Data
from ...configs.trace import DemandTrace
from ...configs.unused_options import unused_options

if TYPE_CHECKING:
    from ...configs.readers import Positions, RoadNetwork, Sites, Tracks


@dataclass(frozen=True)
class Files:
    sites: "Sites | None"
    places: "Positions | None"
    road_s: NDArray[np.float64] | None
    trace: DemandTrace | None
    notes: tuple[str, ...]
    series: tuple[str | None, ...] | None = None
    """For each site, the name of its own series, if it has one."""
    roads: "RoadNetwork | None" = None
    depots_m: NDArray[np.float64] | None = None
    tracks: "Tracks | None" = None


def read_files(data: Data) -> Files:
    used: set[str] = set()
    has_files = any((data.sites, data.demand, data.users, data.depots, data.travel_times))
    files = _read(data, used) if has_files else Files(None, None, None, None, ())
    if data.trace:
        from ...configs.readers import read_tracks

        tracks = read_tracks(data.trace, files.sites, data, used)
        notes = (f"{data.trace.name}: {note}" for note in tracks.notes)
        files = replace(files, tracks=tracks, notes=(*files.notes, *notes))
    if data.roads:
        from ...configs.readers import read_roads

        roads = read_roads(data.roads, files.sites or files.tracks, data, used)
        notes = (f"{data.roads.name}: {note}" for note in roads.notes)
        files = replace(files, roads=roads, notes=(*files.notes, *notes))
    return replace(files, notes=(*files.notes, *unused_options(data, used)))


def _read(data: Data, used: set[str]) -> Files:
    from ...configs import readers
    from ...configs.phrases import listed

    sites = readers.read_sites(data.sites, data, used) if data.sites else None
    trace, located = readers.read_demand_at(data.demand, sites, data, used) if data.demand else (None, None)
    sites = sites or located
    if sites is None and (needs_sites := data.users or data.depots or data.travel_times):
        raise InputError(f"{needs_sites} refers to real sites, so data.sites (or --sites) must name them.")
    places = readers.read_users(data.users, sites.origin, data, used) if sites and data.users else None
    depots = readers.read_depots(data.depots, sites.origin, data, used) if sites and data.depots else None
    contents = ((data.sites, sites), (data.users, places), (data.depots, depots), (data.demand, trace))
    notes = [
        f"{path.name}: {note}" for path, content in contents if path and content for note in content.notes
    ]
    if sites is None:
        return Files(None, None, None, trace, tuple(notes))

    road_s = (
        readers.read_travel_times(data.travel_times, sites.ids, data, used) if data.travel_times else None
    )
    pairing = readers.pair(sites, trace.names, data.layout != "events") if trace and not located else None
    column = pairing.column if pairing else None
    if data.sites and (ignored := [name for name in sites.labels if name != column]):
        notes.append(f"{data.sites.name}: Columns that were not used: {listed(ignored, 10)}.")
    if pairing and pairing.note:
        notes.append(pairing.note)
    if column and not sites.has_ids and len(set(sites.labels[column]) - {""}) == len(sites.ids):
        sites = replace(sites, ids=sites.labels[column])
    series = pairing.series if pairing else sites.ids if located else None
    return Files(sites, places, road_s, trace, tuple(notes), series, depots_m=depots.xy_m if depots else None)

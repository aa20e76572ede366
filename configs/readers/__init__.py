"""Readers for a user's own files: sites, users, demand, travel times, roads and traces."""

from .demand import read_demand, read_demand_at
from .pairing import pair
from .places import Positions, read_depots, read_users
from .projection import Origin
from .roads import RoadNetwork, read_roads
from .sites import Sites, read_sites
from .tracks import Tracks, read_tracks
from .travel_times import read_travel_times

__all__ = [
    "Origin",
    "Positions",
    "RoadNetwork",
    "Sites",
    "Tracks",
    "pair",
    "read_demand",
    "read_demand_at",
    "read_depots",
    "read_roads",
    "read_sites",
    "read_tracks",
    "read_travel_times",
    "read_users",
]

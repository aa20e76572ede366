"""Readers for a user's own tables: sites, users, demand and travel times."""

from .demand import read_demand, read_demand_at
from .pairing import pair
from .projection import Origin
from .sites import Positions, Sites, read_sites, read_users
from .travel_times import read_travel_times

__all__ = [
    "Origin",
    "Positions",
    "Sites",
    "pair",
    "read_demand",
    "read_demand_at",
    "read_sites",
    "read_travel_times",
    "read_users",
]

"""Readers for a user's own tables: sites, users, demand and travel times."""

from .demand import read_demand, read_demand_at
from .pairing import pair
from .projection import Origin
from .sites import Sites, read_sites
from .travel_times import read_travel_times
from .users import Positions, read_users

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

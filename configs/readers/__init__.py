"""Readers for a user's own tables, in CSV, TSV or xlsx: sites, users, demand and travel times."""

from .demand import read_demand
from .projection import Origin
from .sites import Positions, Sites, read_sites, read_users
from .travel_times import read_travel_times

__all__ = ["Origin", "Positions", "Sites", "read_demand", "read_sites", "read_travel_times", "read_users"]

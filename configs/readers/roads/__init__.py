"""Road maps: GeoJSON lines, OpenStreetMap, OSMnx's GraphML and SUMO networks."""

from .network import RoadNetwork
from .reading import read_roads

__all__ = ["RoadNetwork", "read_roads"]

"""Users' movements: a table of time, id and position, SUMO's floating-car XML, or GPX."""

from .fixes import Tracks
from .reading import read_tracks

__all__ = ["Tracks", "read_tracks"]

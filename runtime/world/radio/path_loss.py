"""What a model of path loss is asked, whether built in or a user's own."""

from typing import NamedTuple, Protocol

from ..entities import Floats


class Antenna(NamedTuple):
    site: str
    """The id of an ES, or of the vehicle at whose depot it is."""
    position_m: Floats
    """East, north and height."""
    airborne: bool
    frequency_hz: float
    seed: int
    """The same for a place through a whole run, on the ground and in the air."""


class PathLoss(Protocol):
    """Anything that says how much of a signal is lost on its way to an antenna."""

    def loss_db(self, antenna: Antenna, users_m: Floats) -> Floats:
        """The loss from each user, given as a row of east, north and height. Infinity means no link."""
        ...

"""What every radio model tells the world. Each signal-to-noise ratio is a plain ratio."""

from typing import NamedTuple, Protocol

import numpy as np

from ..entities import Floats, Ints


class Links(NamedTuple):
    """One user's ratios, by the id of each site in range."""

    servers: dict[str, float]
    depots: dict[str, float]
    above_servers: dict[str, float] | None = None
    """Towards UAVs that hover there. With None, a UAV has the link of its site and `uavs.snr_boost`."""


class Radio(Protocol):
    """Says which sites each user reaches, and how well."""

    def links(
        self, users_m: Floats, send_w: Floats, rng: np.random.Generator, wanted: Ints | None = None
    ) -> list[Links]:
        """Of each user, given its position and its transmit power.

        With `wanted`, only of those in these rows. They get the very links that they would get among all.
        """
        ...

    def usual_uav_snr(self, count: int, rng: np.random.Generator) -> Floats:
        """A sample of the ratios that users have to a UAV over their own cell, where it is in range."""
        ...

    def notes(self) -> list[str]: ...

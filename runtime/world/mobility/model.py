"""What a model of movement is asked, whether built in or a user's own."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..entities import Floats

MEMORY = 4


class Walkers(NamedTuple):
    """Each array but the last has a row for each user."""

    ids: NDArray[np.int64]
    xy_m: Floats
    speed_mps: Floats
    memory: Floats
    """Four numbers that a model may change. They are 0 at first, stay with the user, and are saved."""
    sites_m: Floats


class Mobility(Protocol):
    def move(self, users: Walkers, seconds: float, rng: np.random.Generator) -> Floats:
        """Where they are that much later."""
        ...

"""Users who stay where they appear."""

import numpy as np

from ..entities import Floats
from .model import Walkers


class Standing:
    def move(self, users: Walkers, seconds: float, rng: np.random.Generator) -> Floats:
        return users.xy_m

"""A user's own model of movement."""

import numpy as np

from ....actors.plugins import blamed_on, build_part
from ....configs.methods import MobilityPart
from ..entities import Floats
from .model import Mobility, Walkers


class OwnMobility:
    """Holds what a plug-in returns to the rules. It is loaded late, since a world may travel to a worker."""

    def __init__(self, part: MobilityPart, top_speed_mps: float) -> None:
        self._part, self._top_speed_mps = part, top_speed_mps
        self._model: Mobility | None = None

    def move(self, users: Walkers, seconds: float, rng: np.random.Generator) -> Floats:
        self._model = self._model or build_part(self._part)
        copies = Walkers(
            users.ids.copy(), users.xy_m.copy(), users.speed_mps, users.memory, users.sites_m.copy()
        )
        with blamed_on(self._part.code):
            xy_m = np.array(self._model.move(copies, seconds, rng), dtype=float)
            if xy_m.shape != users.xy_m.shape:
                raise ValueError(
                    f"move() must return a row of east and north for each of the {len(users.ids)} users, "
                    f"and returned the shape {xy_m.shape}"
                )
            if not (np.isfinite(xy_m).all() and np.isfinite(users.memory).all()):
                raise ValueError(
                    "move() must return finite positions, and keep only finite numbers in memory"
                )
            speed_mps = np.linalg.norm(xy_m - users.xy_m, axis=1).max(initial=0) / seconds
            if speed_mps > self._top_speed_mps * (1 + 1e-9):
                raise ValueError(
                    f"move() took a user along at {speed_mps:.3g} m/s, and users.speed_mps allows "
                    f"{self._top_speed_mps:g}"
                )
        return xy_m

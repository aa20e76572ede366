"""Who hears whom, and how well."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .entities import Floats


class Radio(Protocol):
    def links(self, users_m: Floats, sites_m: Floats, rng: np.random.Generator) -> list[dict[int, float]]:
        """For each user, the signal-to-noise ratio, as a plain ratio, by the row of each site in range."""
        ...


@dataclass(frozen=True)
class DrawnRadio:
    """The paper's: a site reaches a fixed distance, and within it the ratio is drawn at random."""

    coverage_m: float
    snr_db: tuple[float, float]

    def links(self, users_m: Floats, sites_m: Floats, rng: np.random.Generator) -> list[dict[int, float]]:
        from scipy.spatial import KDTree

        in_range = KDTree(sites_m).query_ball_point(users_m, self.coverage_m, return_sorted=True)
        ratios = iter((10 ** (rng.uniform(*self.snr_db, sum(map(len, in_range))) / 10)).tolist())
        return [{site: next(ratios) for site in sites} for sites in in_range]

"""Where the users of each cell may be, and which sites they reach from there."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints

PATCHES = 12
"""To a cell. They lie like the seeds of a sunflower, so each stands for an equal part of it."""
_TURN = np.pi * (3 - np.sqrt(5))


def patch_offsets_m(range_m: float, patches: int = PATCHES) -> NDArray[np.complex128]:
    """From the middle of a cell, with north as the imaginary part."""
    number = np.arange(patches)
    return np.asarray(range_m * np.sqrt((number + 0.5) / patches) * np.exp(1j * _TURN * number))


class Coverage(NamedTuple):
    """An entry for each patch and each site in its range. Cell i has the patches from i * PATCHES on."""

    patch: Ints
    site: Ints
    sites: int

    @classmethod
    def of(cls, sites_m: Floats, range_m: float) -> "Coverage":
        offsets_m = patch_offsets_m(range_m)
        places_m, patches, sites = sites_m[:, 0] + 1j * sites_m[:, 1], [], []
        for cell, place_m in enumerate(places_m):
            near = np.flatnonzero(abs(places_m - place_m) <= 2 * range_m)
            patch, site = np.nonzero(abs(offsets_m[:, None] - (places_m[near] - place_m)) <= range_m)
            patches.append(cell * PATCHES + patch)
            sites.append(near[site])
        return cls(np.concatenate(patches), np.concatenate(sites), len(sites_m))

    def repeated(self, times: int) -> "Coverage":
        """That many copies side by side, which do not touch."""
        first = np.repeat(np.arange(times) * self.sites, len(self.site))
        patch, site = np.tile(self.patch, times), np.tile(self.site, times)
        return Coverage(patch + first * PATCHES, site + first, times * self.sites)

    def neighbours(self, site: int) -> Ints:
        """The sites that reach into its cell, itself among them."""
        first, end = np.searchsorted(self.patch, (site * PATCHES, (site + 1) * PATCHES))
        return np.unique(self.site[first:end])

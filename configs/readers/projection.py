"""Latitude and longitude as metres east and north of an origin."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# WGS 84
_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Origin:
    """The point at which the plane of a scenario touches the Earth."""

    latitude_deg: float
    longitude_deg: float

    @classmethod
    def amid(cls, degrees: Floats) -> "Origin":
        """The median position, which neither a stray row nor the date line upsets."""
        longitudes = np.radians(degrees[:, 1])
        longitude = np.arctan2(np.median(np.sin(longitudes)), np.median(np.cos(longitudes)))
        return cls(float(np.median(degrees[:, 0])), float(np.degrees(longitude)))

    def project_m(self, degrees: Floats) -> Floats:
        """East and north, for rows of latitude and longitude."""
        latitude, longitude = np.radians([self.latitude_deg, self.longitude_deg])
        east = [-np.sin(longitude), np.cos(longitude), 0]
        north = [
            -np.sin(latitude) * np.cos(longitude),
            -np.sin(latitude) * np.sin(longitude),
            np.cos(latitude),
        ]
        xy_m: Floats = self._offsets_m(degrees) @ np.array([east, north]).T
        return xy_m

    def distances_m(self, degrees: Floats) -> Floats:
        """In a straight line through the Earth, so that the far side does not project to nearby."""
        distances: Floats = np.linalg.norm(self._offsets_m(degrees), axis=1)
        return distances

    def _offsets_m(self, degrees: Floats) -> Floats:
        return _earth_centred_m(degrees) - _earth_centred_m(
            np.array([[self.latitude_deg, self.longitude_deg]])
        )


def _earth_centred_m(degrees: Floats) -> Floats:
    latitude, longitude = np.radians(degrees).T
    normal_m = _RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring_m = normal_m * np.cos(latitude)
    height_m = normal_m * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([ring_m * np.cos(longitude), ring_m * np.sin(longitude), height_m])

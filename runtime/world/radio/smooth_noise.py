"""Chance that is fixed to the ground, so that users close together fare alike."""

import numpy as np

from ..entities import Floats

_WAVES = 32
_STEEPEST = 25
"""Radians in a correlation distance. Without a limit, the shortest waves would make centimetres count."""


def smooth_noise(xy_m: Floats, correlation_m: float, rng: np.random.Generator) -> Floats:
    """Close to standard normal at each point. Two points `d` apart correlate by `exp(-d / correlation_m)`.

    It is a sum of plane waves that are drawn from that correlation's spectrum, one from each of as many equal
    parts. The draws do not depend on the points, so a generator in the same state gives the same landscape.
    """
    part, heading, phase = rng.random((3, _WAVES))
    shorter = (np.arange(1, _WAVES + 1) - part) / _WAVES
    radians_a_metre = np.sqrt(shorter**-2 - 1).clip(max=_STEEPEST) / correlation_m
    east = xy_m[:, :1] * (radians_a_metre * np.cos(2 * np.pi * heading))
    north = xy_m[:, 1:2] * (radians_a_metre * np.sin(2 * np.pi * heading))
    return np.asarray(np.cos(east + north + 2 * np.pi * phase).sum(axis=1) * np.sqrt(2 / _WAVES))

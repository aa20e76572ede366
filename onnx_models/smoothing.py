"""The forecast for a history that is too short for a model."""

import numpy as np
from numpy.typing import NDArray

_RATES = np.array([1, 0.7, 0.5, 0.3, 0.15])
_STEPS = 48


def smoothed(history: NDArray[np.floating]) -> float:
    """Exponential smoothing, at the rate that would have forecast the latest known values best."""
    known = history[np.isfinite(history)][-_STEPS:]
    if not len(known):
        return 0.0
    levels, errors = np.full(len(_RATES), float(known[0])), np.zeros(len(_RATES))
    for value in known[1:]:
        errors += np.square(value - levels)
        levels += _RATES * (value - levels)
    return float(levels[errors.argmin()])

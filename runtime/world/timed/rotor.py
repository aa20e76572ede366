"""The power of a rotary-wing UAV, after Zeng, Xu and Zhang (IEEE TWC 2019, doi:10.1109/TWC.2019.2902559)."""

import numpy as np

from ..entities import Floats

_BLADE_W, _INDUCED_W = 79.86, 88.63
_TIP_MPS, _INDUCED_MPS = 120, 4.03
_DRAG_RATIO, _AIR_KG_M3, _SOLIDITY, _DISC_M2 = 0.6, 1.225, 0.05, 0.503


def power_w(speed_mps: Floats) -> Floats:
    """In level flight."""
    blade = 1 + 3 * (speed_mps / _TIP_MPS) ** 2
    squared = (speed_mps / _INDUCED_MPS) ** 2
    induced = np.sqrt(np.sqrt(1 + squared**2 / 4) - squared / 2)
    drag_w = _DRAG_RATIO * _AIR_KG_M3 * _SOLIDITY * _DISC_M2 * speed_mps**3 / 2
    return np.asarray(_BLADE_W * blade + _INDUCED_W * induced + drag_w)


_SPEEDS_MPS = np.arange(1, 401) / 10
CRUISE_MPS = float(_SPEEDS_MPS[(power_w(_SPEEDS_MPS) / _SPEEDS_MPS).argmin()])
"""The speed at which a metre takes least energy."""
HOVER_W, CRUISE_W = map(float, power_w(np.array([0, CRUISE_MPS])))

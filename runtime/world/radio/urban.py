"""Path loss in a city.

To an ES it is the urban micro street canyon of 3GPP TR 38.901, Tables 7.4.1-1 and 7.4.2-1. To a UAV it is the
urban case of Al-Hourani, Kandeepan and Lardner, IEEE Wireless Communications Letters, 2014.
"""

from typing import NamedTuple

import numpy as np

from ..entities import Floats
from .path_loss import Antenna
from .smooth_noise import smooth_noise

_LIGHT_MPS = 3e8
_SIGHT_CORRELATION_M, _SHADOW_CORRELATION_M = 50, 13
_EDGE = 0.2
"""Sight is lost gradually, over this many standard deviations of the noise that decides it."""


class Paths(NamedTuple):
    """Of each user: the chance of line of sight, and the mean loss with and without it."""

    sight: Floats
    clear_db: Floats
    blocked_db: Floats
    clear_shadow_db: float = 0
    blocked_shadow_db: float = 0


def street_canyon(ground_m: Floats, es_height_m: float, user_height_m: Floats, frequency_hz: float) -> Paths:
    rise_m, log_ghz = es_height_m - user_height_m, np.log10(frequency_hz / 1e9)
    log_m = np.log10(np.hypot(ground_m, rise_m).clip(min=1))
    breakpoint_m = 4 * (es_height_m - 1) * (user_height_m - 1) * frequency_hz / _LIGHT_MPS
    beyond_db = 40 * log_m - 9.5 * np.log10(breakpoint_m**2 + rise_m**2)
    clear_db = 32.4 + 20 * log_ghz + np.where(ground_m <= breakpoint_m, 21 * log_m, beyond_db)
    blocked_db = 22.4 + 35.3 * log_m + 21.3 * log_ghz - 0.3 * (user_height_m - 1.5)
    near = 18 / ground_m.clip(min=18)
    sight = near + np.exp(-ground_m / 36) * (1 - near)
    return Paths(sight, clear_db, np.maximum(clear_db, blocked_db), clear_shadow_db=4, blocked_shadow_db=7.82)


def air_to_ground(ground_m: Floats, uav_height_m: float, user_height_m: Floats, frequency_hz: float) -> Paths:
    rise_m = uav_height_m - user_height_m
    elevation_deg = np.degrees(np.arctan2(rise_m, ground_m))
    free_db = 20 * np.log10(4 * np.pi * np.hypot(ground_m, rise_m).clip(min=1) * frequency_hz / _LIGHT_MPS)
    return Paths(1 / (1 + 9.61 * np.exp(-0.16 * (elevation_deg - 9.61))), free_db + 1, free_db + 20)


class UrbanLoss:
    """One landscape decides sight for a site's ES and its UAVs, since the same buildings are in the way."""

    def loss_db(self, antenna: Antenna, users_m: Floats) -> Floats:
        from scipy.special import ndtri

        offset_m, rng = users_m[:, :2] - antenna.position_m[:2], np.random.default_rng(antenna.seed)
        model = air_to_ground if antenna.airborne else street_canyon
        paths = model(np.hypot(*offset_m.T), antenna.position_m[2], users_m[:, 2], antenna.frequency_hz)
        obstacles = smooth_noise(offset_m, _SIGHT_CORRELATION_M, rng)
        seen = (0.5 + (ndtri(paths.sight) - obstacles) / _EDGE).clip(0, 1)
        loss_db: Floats = seen * paths.clear_db + (1 - seen) * paths.blocked_db
        if paths.blocked_shadow_db:
            shadow_db = seen * paths.clear_shadow_db + (1 - seen) * paths.blocked_shadow_db
            loss_db += shadow_db * smooth_noise(offset_m, _SHADOW_CORRELATION_M, rng)
        return loss_db

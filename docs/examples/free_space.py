"""A radio model: free space, and a fixed further loss to an antenna among the buildings."""

import numpy as np


class FreeSpace:
    def loss_db(self, antenna, users_m):
        metres = np.linalg.norm(users_m - antenna.position_m, axis=1)
        wavelength_m = 3e8 / antenna.frequency_hz
        return 20 * np.log10(4 * np.pi * metres / wavelength_m) + (10 if antenna.airborne else 18)

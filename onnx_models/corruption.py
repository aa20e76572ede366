"""The paper's corrupted inputs (Tables II and IV)."""

import numpy as np

from .seasonal import Float32s

MISSING_SHARE = 0.3
NOISE = 0.05
BURST_CHANCE = 0.2
BURST_STRETCH_STEPS = 48


def corrupt(past: Float32s, rng: np.random.Generator) -> Float32s:
    """Damage a copy of [windows, steps], given as shares of each series' peak.

    A burst adds 0.5 to 1 for one to three steps. On average 0.2 of them start in 48 steps.
    """
    windows, steps = past.shape
    damaged = past + NOISE * rng.standard_normal(past.shape, np.float32)
    rows, starts = np.nonzero(rng.random((windows, steps), np.float32) < BURST_CHANCE / BURST_STRETCH_STEPS)
    heights, lengths = rng.uniform(0.5, 1, len(rows)), rng.integers(1, 4, len(rows))
    for step in range(3):
        lasting = (step < lengths) & (starts + step < steps)
        damaged[rows[lasting], starts[lasting] + step] += heights[lasting]
    damaged[rng.random(past.shape, np.float32) < MISSING_SHARE] = np.nan
    return damaged

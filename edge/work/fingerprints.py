"""What stands for a result when it is verified, since results themselves stay out of run control."""

from hashlib import sha256

from ..delivery.work_orders import Fingerprint
from .workloads import INFERENCE, from_npy

_PROJECTIONS = 4
_TOLERANCE = 1e-3
"""Of the length of the result as a vector. Processors round a model's sums differently."""


def fingerprint(workload: str, result: bytes) -> Fingerprint:
    if workload != INFERENCE:
        return Fingerprint(sha256=sha256(result).hexdigest())
    import numpy as np

    try:
        array = from_npy(result)
        values = np.nan_to_num(array.astype(np.float64).ravel()).clip(-1e100, 1e100)
    except (ValueError, TypeError, EOFError, MemoryError, AttributeError):
        return Fingerprint()
    directions = np.cos(np.arange(1, _PROJECTIONS + 1)[:, None] * np.arange(len(values)) ** 1.5)
    sums = (np.linalg.norm(values), *(directions @ values))
    return Fingerprint(sha256=sha256(repr(array.shape).encode()).hexdigest(), sums=tuple(map(float, sums)))


def agree(told: Fingerprint, true: Fingerprint) -> bool:
    if told.sha256 != true.sha256 or len(told.sums) != len(true.sums):
        return False
    return all(abs(a - b) <= _TOLERANCE * true.sums[0] for a, b in zip(told.sums, true.sums, strict=True))

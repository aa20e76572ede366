"""How the routing kernels are compiled, and what they all need."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from ..arrays import Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])
RandomState = NDArray[np.uint64]

# Read-only types accept writable arrays too, so one compilation serves both.
_MATRIX = types.Array(types.float64, 2, "C", readonly=True)
_FLOATS = types.Array(types.float64, 1, "C", readonly=True)
_INTS = types.Array(types.int64, 1, "C", readonly=True)
_PROBLEM = (_MATRIX, _MATRIX, _FLOATS, _FLOATS, _FLOATS, _FLOATS, _INTS, types.int64, types.boolean)
_ARGUMENTS = {
    "int": types.int64,
    "float": types.float64,
    "route": types.int64[::1],
    "floats": types.float64[::1],
}

# Numba checks a cached kernel against its own file only, and would miss a change to a helper elsewhere.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_CACHE_TAG = hashlib.sha256(_SOURCES).hexdigest()[:8]


def kernel(*arguments: str) -> Callable[[Function], Function]:
    """Compile now, or load from disk, a function of a `RoutingProblem`'s fields and these `arguments`."""
    signature = (*_PROBLEM, *(_ARGUMENTS[name] for name in arguments))

    def compile_now(function: Function) -> Function:
        function.__qualname__ += f"_{_CACHE_TAG}"
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        try:
            return cast(Function, numba.njit(signature, cache=True, **options)(function))
        except (RuntimeError, OSError):
            # Neither the install nor the user's cache folder can be written, or the disk is full.
            return cast(Function, numba.njit(signature, **options)(function))

    return compile_now


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It needs no Python entry point, which saves compile time, and no reference counts, which saves run time.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


@helper
def uniform(state: RandomState) -> float:
    """The next number in [0, 1) of a SplitMix64 stream. Unlike a NumPy generator, it is free to seed."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53)


@helper
def is_usable(
    travel_s: Floats,
    travel_cost: Floats,
    opens_s: Floats,
    closes_s: Floats,
    service_s: Floats,
    reward: Floats,
    load: Ints,
) -> bool:
    """Whether `RoutingProblem.check_values` would pass, in a small part of its time."""
    usable = True
    for j in range(len(reward)):
        usable &= (opens_s[j] - opens_s[j] == 0) & (reward[j] - reward[j] == 0) & (closes_s[j] >= -np.inf)
        usable &= (service_s[j] >= 0) & (service_s[j] < np.inf) & (load[j] >= 0)
        for i in range(len(reward)):
            usable &= (travel_s[j, i] >= 0) & (travel_cost[j, i] >= 0)
    return usable

"""The memory and CPUs that this process and its children can have."""

import math
import os
from pathlib import Path
from typing import NamedTuple

import psutil

from .cgroups import cpu_quotas, memory_limits

_RAY_KILLS_ABOVE = 0.95
_CODE_BYTES = 100_000_000
"""Programs and libraries count as cached files, but nothing runs unless they stay in memory."""


class Capacity(NamedTuple):
    """What one node has left for new workers."""

    free_bytes: float
    """What new processes can take before Ray or the kernel kills one."""
    cpus: float
    bound_by: str
    forks: bool = False
    """Whether workers come from a fork server there."""

    @property
    def free_in_words(self) -> str:
        return f"{megabytes(self.free_bytes)} can be had {self.bound_by}"


UNKNOWN = Capacity(math.inf, math.inf, "on a node that did not say")


def own_capacity(proc: Path = Path("/proc/self")) -> Capacity:
    machine = psutil.virtual_memory()
    used_bytes = machine.total - machine.available
    bounds = [(_room_bytes(machine.total, used_bytes), f"of the machine's {megabytes(machine.total)}")]
    bounds += [
        (_room_bytes(*group), f"under the cgroup limit of {megabytes(group.limit_bytes)}")
        for group in memory_limits(proc)
        if group.limit_bytes < machine.total
    ]
    free_bytes, bound_by = min(bounds)
    cpus = min([len(os.sched_getaffinity(0)), *cpu_quotas(proc)])
    return Capacity(max(0, free_bytes), cpus, bound_by)


def megabytes(size_bytes: float) -> str:
    return f"{size_bytes / 1e6:,.0f} MB"


def _room_bytes(limit_bytes: int, used_bytes: int) -> float:
    return min(limit_bytes * _share_that_ray_allows(), limit_bytes - _CODE_BYTES) - used_bytes


def _share_that_ray_allows() -> float:
    """Follows Ray's own switches, which people set on machines that are always nearly full."""
    if os.environ.get("RAY_memory_monitor_refresh_ms") == "0":  # noqa: SIM112
        return 1.0
    try:
        return float(os.environ["RAY_memory_usage_threshold"])  # noqa: SIM112
    except (KeyError, ValueError):
        return _RAY_KILLS_ABOVE

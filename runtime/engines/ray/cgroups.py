"""Reads the limits of the control groups that hold this process, in version 1 and 2.

A limit on any ancestor binds too. Ray reads only the top of the hierarchy, which is right in a container
and misses the limit of a service or a batch job.
"""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class MemoryLimit(NamedTuple):
    limit_bytes: int
    used_bytes: int
    """Without cached files, which the kernel gives back when asked."""


def memory_limits(proc: Path) -> Iterator[MemoryLimit]:
    """`proc` is the process's folder under /proc."""
    for group in _groups(proc, "memory"):
        stat = {name: int(value) for name, value in re.findall(r"(\w+) (\d+)", _text(group / "memory.stat"))}
        if used := _numbers(group / "memory.usage_in_bytes"):
            # The second covers ancestors that a container cannot see.
            limits = [*_numbers(group / "memory.limit_in_bytes"), stat.get("hierarchical_memory_limit")]
            cached = stat.get("total_active_file", 0) + stat.get("total_inactive_file", 0)
        else:
            used = _numbers(group / "memory.current")
            # Above `high` nothing is killed, but the group is slowed until it all but stands still.
            limits = [*_numbers(group / "memory.max"), *_numbers(group / "memory.high")]
            cached = stat.get("active_file", 0) + stat.get("inactive_file", 0)
        yield from (MemoryLimit(limit, sum(used) - cached) for limit in limits if limit is not None)


def cpu_quotas(proc: Path) -> Iterator[float]:
    """In CPUs. `proc` is the process's folder under /proc."""
    for group in _groups(proc, "cpu"):
        files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        match [number for name in files for number in _numbers(group / name)]:
            case [quota_us, period_us]:
                yield quota_us / period_us


def _groups(proc: Path, controller: str) -> list[Path]:
    """The folder of the process's group for that controller, and of each ancestor that can be seen."""
    lines = (line.split(":", 2) for line in _text(proc / "cgroup").splitlines())
    # Version 2 has one hierarchy, which has no name.
    own = {name: PurePosixPath(path) for _, names, path in lines for name in names.split(",")}
    path = own.get(controller, own.get(""))
    if path is None or ".." in path.parts:
        return []
    # A later mount hides an earlier one in the same place.
    for line in reversed(_text(proc / "mountinfo").splitlines()):
        place, _, system = line.partition(" - ")
        kind, options = system.split(" ")[0], system.split(" ")[-1].split(",")
        if (kind == "cgroup" and controller in options) if controller in own else kind == "cgroup2":
            root, mount = map(_unescape, place.split(" ")[3:5])
            if path.is_relative_to(root):
                below = path.relative_to(root)
                return [Path(mount, part) for part in (below, *below.parents)]
    return []


def _unescape(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def _numbers(file: Path) -> list[int]:
    """Leaves out `max` and `-1`, which stand for no limit."""
    return [int(word) for word in _text(file).split() if word.isdecimal()]


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="surrogateescape")
    except OSError:
        return ""

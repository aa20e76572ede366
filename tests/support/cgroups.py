"""Real limits on memory and CPU, in control groups below the one that the tests run in."""

import os
import secrets
import shlex
import signal
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from .processes import namespaced, wait_until

_ROOT = Path("/sys/fs/cgroup")
_PERIOD_US = 100_000


class Group:
    def __init__(self, folder, mount):
        self.folder, self._mount = folder, mount

    def as_a_service(self):
        """A command prefix. The limit is on an ancestor of the command's group, where Ray does not look."""
        return ["sh", "-c", f'{self._enter()} && exec "$@"', "sh"]

    def as_a_container(self):
        """A command prefix. The limit shows at the top of the hierarchy, as it does under Docker."""
        bind = shlex.join(["mount", "--bind", str(self.folder), str(self._mount)])
        return namespaced("-m", f"{self._enter()} && {bind}")

    def take_memory_away(self, leaving_mb):
        """Lowers the limit to that much above what the processes hold now."""
        stat = dict(map(str.split, (self.folder / "memory.stat").read_text().splitlines()))
        held, limit = ("anon", "memory.max") if "anon" in stat else ("total_rss", "memory.limit_in_bytes")
        (self.folder / limit).write_text(str(int(stat[held]) + leaving_mb * 10**6))

    def _enter(self):
        return f"echo $$ >{shlex.quote(str(self.folder / 'inner' / 'cgroup.procs'))}"


def memory_limit(megabytes):
    limit = megabytes * 10**6
    return _group("memory", {"memory.limit_in_bytes": limit}, {"memory.max": limit})


def cpu_limit(cpus):
    quota_us = round(cpus * _PERIOD_US)
    version_1 = {"cpu.cfs_period_us": _PERIOD_US, "cpu.cfs_quota_us": quota_us}
    return _group("cpu", version_1, {"cpu.max": f"{quota_us} {_PERIOD_US}"})


@contextmanager
def _group(controller, version_1, version_2):
    lines = (line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines())
    own = {name: path for _, names, path in lines for name in names.split(",")}
    if controller in own:
        mount, path, settings = _ROOT / controller, own[controller], version_1
    else:
        mount, path, settings = _ROOT, own.get("", "/"), version_2
    parent = mount / path.lstrip("/")
    folder = parent / f"fusion-test-{secrets.token_hex(4)}"
    try:
        try:
            if (
                settings is version_2
                and controller not in (parent / "cgroup.subtree_control").read_text().split()
            ):
                raise OSError(f"{parent} does not pass that controller on")
            folder.mkdir()
            for name, value in settings.items():
                (folder / name).write_text(str(value))
            (folder / "inner").mkdir()
        except OSError as error:
            pytest.skip(f"cannot make a {controller} cgroup below the test's own: {error}")
        yield Group(folder, mount)
    finally:
        for made in (folder / "inner", folder):
            if made.exists():
                wait_until(lambda made=made: _remove(made))


def _remove(folder):
    """Whatever is still in the group was started by the test."""
    for pid in (folder / "cgroup.procs").read_text().split():
        with suppress(ProcessLookupError):
            os.kill(int(pid), signal.SIGKILL)
    with suppress(OSError):
        folder.rmdir()
    return not folder.exists()

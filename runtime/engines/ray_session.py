"""Starts Ray so that it stays on loopback, or joins a cluster. This is the one place that imports it.

Left alone, Ray listens on the LAN and asks cloud metadata addresses where it is. The settings that stop both
are undocumented, so pyproject.toml bounds Ray's version and a test traces the connections.
"""

import logging
import os
import secrets
import signal
import site
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from ...configs.errors import InputError, RunError
from .ray_janitor import MARK, janitor

_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "ORT_DISABLE_TELEMETRY": "1"}
_SOCKET_PATH_ROOM = 36
"""Ray's socket paths take the rest of the 107 bytes that a Unix socket's path may have."""


class _NoFolders(list[str]):
    """Ray would put the working folder first on each worker's path, where a user's numba.py hides Numba."""

    def extend(self, folders: object) -> None:
        pass


@contextmanager
def ray_session(address: str | None) -> Iterator[Any]:
    """Yields the `ray` module, connected. A session that the calling program began is used and left open."""
    with patch.dict(os.environ, _QUIET):
        import ray

        if ray.is_initialized():
            yield ray
            return
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
            options = _joining(address) if address else stack.enter_context(_private_cluster())
            if not (address or "").startswith("ray://"):
                options["job_config"] = job = ray.job_config.JobConfig()
                job._py_driver_sys_path = _NoFolders()
            # Ray prints its warnings about many workers to standard output, whatever `log_to_driver` says.
            stack.enter_context(patch.object(ray._private.worker, "_worker_logs_enabled", False))
            stack.callback(ray.shutdown)
            try:
                ray.init(**options, logging_level=logging.ERROR, log_to_driver=False)
            except Exception as error:
                if address:
                    raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
                raise RunError(f"Ray did not start: {error}. `--engine local` needs no Ray.") from None
            yield ray


def _joining(address: str) -> dict[str, Any]:
    """Ray tries an address that does not answer for minutes, so it is tried here first."""
    if address != "auto":
        host, _, port = address.removeprefix("ray://").rpartition(":")
        if not host or not port.isdecimal() or int(port) > 65535:
            raise InputError(f"--ray-address should be HOST:PORT or auto, not '{address}'.")
        try:
            socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot reach the Ray cluster at {address}: {error}") from None
    return {"address": address}


@contextmanager
def _private_cluster() -> Iterator[dict[str, Any]]:
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    short = len(tempfile.gettempdir()) + len("/fusion-12345678") <= _SOCKET_PATH_ROOM
    home = Path(tempfile.mkdtemp(prefix="fusion-", dir=None if short else "/tmp"))
    # Where this file exists, Ray does not go looking for a cloud.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    settings = {
        MARK: str(home),
        "SPT_NOENV": "1",  # Or Ray's process titles overwrite the environment, and the mark with it.
        "HOME": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "OPENBLAS_NUM_THREADS": "1",
    }
    tokens = AuthenticationTokenLoader.instance()
    try:
        # This process read the switch for the LAN when it imported Ray, and may remember another token.
        with (
            janitor(home),
            patch.dict(os.environ, settings),
            patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
        ):
            tokens.reset_cache()
            yield {
                "address": "local",
                "include_dashboard": False,
                "object_store_memory": 80 * 2**20,
                "_temp_dir": str(home),
            }
    finally:
        tokens.reset_cache()

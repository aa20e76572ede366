"""Connects to Ray: to a private cluster that it starts, or to one that it joins."""

import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from unittest.mock import patch

from ....configs.errors import InputError, RunError
from .capacity import UNKNOWN, Capacity, own_capacity
from .janitor import MARK
from .preload import Preload, load
from .private_cluster import WITHOUT_RAY, private_cluster

_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "ORT_DISABLE_TELEMETRY": "1"}
_REPORT_KILLS = {"RAY_task_oom_retries": "0"}
"""By default Ray repeats a task that it killed for memory without end, also one that can never fit."""
_MEASURE_S = 20


class _NoFolders(list[str]):
    """Ray would put the working folder first on each worker's path, where a user's numba.py hides Numba."""

    def extend(self, folders: object) -> None:
        pass


@contextmanager
def ray_session(address: str | None, preload: Preload = load) -> Iterator[Any]:
    """Yields the `ray` module, connected. A session that the calling program began is used and left open.

    Without an address it starts a private cluster, whose workers begin with `preload` done.
    """
    with patch.dict(os.environ, _QUIET | _REPORT_KILLS):
        if "ray" in sys.modules and sys.modules["ray"].is_initialized():
            yield sys.modules["ray"]
            return
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
            options = _joining(address) if address else stack.enter_context(private_cluster(preload))
            import ray
            from ray._private import ray_constants

            stack.enter_context(_fresh_token())
            if not (address or "").startswith("ray://"):
                options["job_config"] = job = ray.job_config.JobConfig()
                job._py_driver_sys_path = _NoFolders()
            # Ray prints its warnings about many workers to standard output, whatever `log_to_driver` says.
            stack.enter_context(patch.object(ray._private.worker, "_worker_logs_enabled", False))
            # Under `uv run`, Ray would upload the working folder and build a second environment from it.
            stack.enter_context(patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
            stack.callback(ray.shutdown)
            try:
                ray.init(**options, logging_level=logging.ERROR, log_to_driver=False)
            except Exception as error:
                if address:
                    raise InputError(
                        f"cannot join the Ray cluster at {address}: {_refusal(ray, error)}"
                    ) from None
                raise RunError(f"Ray did not start: {error}. {WITHOUT_RAY}") from None
            yield ray


def node_capacities(ray: Any) -> dict[str, Capacity]:
    """What each living node has now, by its id. Ray's own figures date from a node's start."""
    nodes = [node["NodeID"] for node in ray.nodes() if node["Alive"]]
    if MARK in os.environ:  # The private cluster's one node shares our limits.
        return dict.fromkeys(nodes, own_capacity()._replace(forks=True))
    measure = ray.remote(num_cpus=0, max_retries=0)(own_capacity)
    asked = {measure.options(label_selector={"ray.io/node-id": node}).remote(): node for node in nodes}
    answered, silent = ray.wait(list(asked), num_returns=len(asked), timeout=_MEASURE_S)
    for answer in silent:
        ray.cancel(answer)
    # What keeps a node from answering, such as a missing fusion-edge, is named when it is given work.
    capacities = dict.fromkeys(nodes, UNKNOWN)
    for answer in answered:
        with suppress(ray.exceptions.RayError):
            capacities[asked[answer]] = ray.get(answer)
    return capacities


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


def _refusal(ray: Any, error: Exception) -> str:
    """Ray's advice is to copy the token into a file, which does not help while a variable overrides it."""
    if isinstance(error, ray.exceptions.AuthenticationError) and os.environ.get("RAY_AUTH_TOKEN"):
        return f"it refused the token in RAY_AUTH_TOKEN, which goes before any file. {error}"
    return str(error)


@contextmanager
def _fresh_token() -> Iterator[None]:
    """Ray remembers the first token that it reads, also one that was wrong or was for another cluster."""
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    tokens = AuthenticationTokenLoader.instance()
    tokens.reset_cache()
    try:
        yield
    finally:
        tokens.reset_cache()

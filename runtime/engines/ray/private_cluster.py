"""The settings of a Ray cluster for one command: on loopback, and quick to start and to end.

Left alone, Ray listens on the LAN and asks cloud metadata addresses where it is. What is changed here is
undocumented, so pyproject.toml bounds Ray's version and a test traces the connections.
"""

import os
import secrets
import site
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from ....configs.errors import RunError
from ..placement import host_bytes
from .capacity import megabytes, own_capacity
from .fork_server import fork_server
from .janitor import MARK, janitor
from .preload import Preload

WITHOUT_RAY = "`fusion run --engine local` and `fusion compare --workers 1` need no Ray."
_RAY_BYTES = 310_000_000
"""The private memory of Ray's own processes and the fork server, before there is any worker."""
_SOCKET_PATH_ROOM = 36
"""Ray's socket paths take the rest of the 107 bytes that a Unix socket's path may have."""
_UNUSED_PROCESSES = ("start_monitor", "start_log_monitor", "start_api_server")
"""The autoscaler, the forwarder of workers' output, and the dashboard, which starts even if it is off."""


@contextmanager
def private_cluster(preload: Preload) -> Iterator[dict[str, Any]]:
    """Yields the options for `ray.init`. Leaving ends every process of the cluster."""
    capacity, least_bytes = own_capacity(), _RAY_BYTES + host_bytes([])
    if capacity.free_bytes < least_bytes:
        raise RunError(
            f"too little memory: Ray with one worker needs about {megabytes(least_bytes)}, "
            f"and {capacity.free_in_words}. {WITHOUT_RAY}"
        )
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
        "XDG_CONFIG_HOME": os.environ.get("XDG_CONFIG_HOME") or str(Path.home() / ".config"),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "OPENBLAS_NUM_THREADS": "1",
        # Or Ray starts a worker for each CPU, whether or not there is memory or work for it.
        "RAY_enable_worker_prestart": "0",
        "RAY_prestart_worker_first_driver": "0",
        # A small world then travels with its task. Past 100 kB it would go by way of the object store.
        "RAY_max_direct_call_object_size": "1000000",
    }
    if sys.flags.no_user_site:  # Ray would pass -s on to its workers, but the fork client takes its place.
        settings["PYTHONNOUSERSITE"] = "1"
    with (
        janitor(home),
        # It loads on another core while this process imports Ray and starts the cluster.
        fork_server(home, os.environ | settings, preload) as fork_arguments,
        _trimmed_ray(fork_arguments),
        # This process read the switch for the LAN when it imported Ray.
        patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
        patch.dict(os.environ, settings),
    ):
        yield {
            "address": "local",
            "include_dashboard": False,
            # Ray rounds a quota of under one CPU down to none, and overlooks one outside a container.
            "num_cpus": max(1, int(capacity.cpus)),
            "object_store_memory": 80 * 2**20,
            "_temp_dir": str(home),
        }


@contextmanager
def _trimmed_ray(fork_arguments: list[str]) -> Iterator[None]:
    from ray._private import services
    from ray._private.node import Node

    kill_all = Node.kill_all_processes
    methods: dict[str, Any] = dict.fromkeys(_UNUSED_PROCESSES, lambda *_, **__: None)
    # The cluster holds nothing that an orderly end would save.
    methods["kill_all_processes"] = lambda node, **how: kill_all(node, **how | {"allow_graceful": False})
    # Ray puts the site flags between the interpreter and a worker's script.
    with patch.multiple(Node, **methods), patch.object(services, "_site_flags", lambda: fork_arguments):
        yield

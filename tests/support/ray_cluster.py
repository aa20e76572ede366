"""A cluster from `ray start`, with token authentication, in a namespace that has only loopback."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

from .processes import namespaced, need

ADDRESS = "127.0.0.1:6379"
_RAY = str(Path(sys.executable).with_name("ray"))
# Left alone, Ray looks for the LAN and sends a usage report.
_OFFLINE = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "nowhere",
}
_HEAD = """
    "$1" get-auth-token --generate >/dev/null
    "$@" --include-dashboard=false --object-store-memory 80000000 --temp-dir "$HOME" >&2
    echo up; read -r _
"""


class Cluster(NamedTuple):
    prefix: list
    """Runs a command beside the head, outside its limits."""
    env: dict
    """Its HOME has the token."""


@contextmanager
def ray_cluster(*options, limits=()):
    """`limits` is a command prefix for the head. The kernel ends its processes with their PID namespace."""
    need("ip", "nsenter")
    isolated = namespaced("-n", "ip link set lo up")
    own_pids = ["unshare", "--pid", "--fork", "--mount-proc", "--kill-child"]
    # Ray's sockets need a short path.
    with TemporaryDirectory(prefix="ray-", dir="/tmp") as home:
        # Where this file exists, Ray does not go looking for a cloud.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        env = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
        env |= {"HOME": home, **_OFFLINE}
        start = [_RAY, "start", "--head", "--port", "6379", *options]
        command = [*limits, *isolated, *own_pids, "sh", "-ec", _HEAD, "sh", *start]
        with subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as head:
            assert head.stdout.readline() == b"up\n"
            [first] = psutil.Process(head.pid).children()
            as_user = [] if os.geteuid() == 0 else ["--user", "--preserve-credentials"]
            yield Cluster(["nsenter", f"--target={first.pid}", "--net", *as_user], env)

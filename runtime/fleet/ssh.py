"""Runs a bundle's script on its device, through the system's ssh."""

import shlex
import subprocess
import tarfile
import tempfile
from pathlib import Path

from ...configs.errors import RunError

_TIMEOUT_S = 1800
# Devices are served side by side, so none may stop to ask for a password.
_OPTIONS = ("BatchMode=yes", "ConnectTimeout=10", "ServerAliveInterval=10", "RequestTTY=no")
_SSH_FAILED = 255
_INSTALL = """set -e; umask 077; mkdir -p "$HOME/fusion-edge"; \
upload=$(mktemp -d "$HOME/fusion-edge/.upload.XXXXXX"); trap 'rm -rf "$upload"' EXIT; \
tar -xomf - -C "$upload"; sh "$upload/node.sh" install"""
_CONTROL = """script=$HOME/fusion-edge/$1/node.sh; \
if [ -e "$script" ]; then sh "$script" "$2"; else echo 'not installed'; fi"""


def install(destination: str, bundle: Path, files: list[str]) -> str:
    """The bundle goes by standard input, which keeps its password out of any process's arguments."""
    with tempfile.TemporaryFile(dir=bundle) as packed:
        with tarfile.open(fileobj=packed, mode="w") as archive:
            for name in files:
                archive.add(bundle / name, name)
        packed.seek(0)
        return _run(destination, [_INSTALL], packed.fileno())


def control(destination: str, device: str, action: str) -> str:
    return _run(destination, [_CONTROL, "sh", device, action], subprocess.DEVNULL)


def _run(destination: str, script: list[str], stdin: int) -> str:
    """Returns the last line of the output."""
    options = [f"-o{option}" for option in _OPTIONS]
    command = ["ssh", *options, "--", destination, shlex.join(["sh", "-c", *script])]
    try:
        done = subprocess.run(
            command, stdin=stdin, capture_output=True, text=True, errors="replace", timeout=_TIMEOUT_S
        )
    except FileNotFoundError:
        raise RunError("there is no ssh on the PATH.") from None
    except subprocess.TimeoutExpired:
        raise RunError(f"{destination} did not finish within {_TIMEOUT_S // 60} minutes.") from None
    if done.returncode:
        cause = " ".join(done.stderr.strip().splitlines()[-2:]) or f"exit code {done.returncode}"
        hint = f" (`ssh {destination}` must work without a question)" * (done.returncode == _SSH_FAILED)
        raise RunError(cause + hint)
    return "".join(done.stdout.strip().splitlines()[-1:])

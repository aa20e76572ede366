"""Runs a bundle's script on its device, through the system's ssh."""

import shlex
import subprocess
import tarfile
import tempfile
from functools import cache
from pathlib import Path

from ....configs.errors import RunError

_TIMEOUT_S = 1800
_SSH_FAILED = 255
# These win over ~/.ssh/config, which is written for a person's logins.
_OPTIONS = (
    # Devices are served side by side, so none may stop to ask for a password.
    "BatchMode=yes",
    "ConnectTimeout=10",
    "ServerAliveInterval=10",
    "RequestTTY=no",
    "PermitLocalCommand=no",
    # Another login may hold a forwarded port. Forwards stay on, since one may lead pip to its index.
    "ExitOnForwardFailure=no",
    # A shared connection is used but not opened: it would outlast this command, and could hold its pipes.
    "ControlMaster=no",
    # QUIET would hide the cause of a failure, and DEBUG would bury it.
    "LogLevel=ERROR",
)
# Older releases of ssh refuse these. IgnoreUnknown is no way round, as it would displace the user's own.
_NEWER_OPTIONS = ("RemoteCommand=none", "SessionType=default", "StdinNull=no", "ForkAfterAuthentication=no")

# The login shell may be csh or fish. They pass on one quoted line as it is, if it has none of ' \ and !.
_INSTALL = """set -e; umask 077; mkdir -p "$HOME/fusion-edge"; \
upload=$(mktemp -d "$HOME/fusion-edge/.upload.XXXXXX"); tidy() { rm -rf "$upload"; }; trap tidy EXIT; \
tar -xomf - -C "$upload" || { echo "the bundle did not arrive whole. Check the free space, \
and that no startup file of the login shell reads its input." >&2; exit 1; }; \
sh "$upload/node.sh" install"""
_CONTROL = """script=$HOME/fusion-edge/$1/node.sh; \
if [ -e "$script" ]; then sh "$script" "$2"; else echo "not installed"; fi"""
_MARK = "fusion-edge-output"
"""Printed before and after a script, to tell its words from those of the login shell's startup files."""


def install(destination: str, bundle: Path, files: list[str]) -> str:
    """The bundle goes by standard input, which keeps its password out of any process's arguments."""
    # A login that starts another shell in place of the command would take the bundle for commands.
    _run(destination, "true")
    with tempfile.TemporaryFile(dir=bundle) as packed:
        with tarfile.open(fileobj=packed, mode="w") as archive:
            for name in files:
                archive.add(bundle / name, name)
        packed.seek(0)
        return "; ".join(_run(destination, _INSTALL, stdin=packed.fileno()).splitlines())


def control(destination: str, device: str, action: str) -> str:
    """Returns the last line of the output."""
    return _last_lines(_run(destination, _CONTROL, device, action), 1)


def _run(destination: str, script: str, *arguments: str, stdin: int = subprocess.DEVNULL) -> str:
    """Returns the script's own output."""
    marked = f"mark() {{ echo {_MARK}; echo {_MARK} >&2; }}; mark; ({script}); code=$?; mark; exit $code"
    remote = shlex.join(["sh", "-c", marked, "sh", *arguments])
    try:
        done = subprocess.run(
            ["ssh", *_options(), "--", destination, remote],
            stdin=stdin,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except FileNotFoundError:
        raise RunError("there is no ssh on the PATH.") from None
    except subprocess.TimeoutExpired:
        raise RunError(f"{destination} did not finish within {_TIMEOUT_S // 60} minutes.") from None
    if done.returncode == _SSH_FAILED:
        cause = _last_lines(_between_marks(done.stderr), 2) or f"exit code {done.returncode}"
        raise RunError(f"{cause} (`ssh {destination}` must work without a question)")
    if f"{_MARK}\n" not in done.stdout:
        said = _last_lines(f"{done.stdout}\n{done.stderr}", 2)
        raise RunError(
            f"the login on {destination} does not run the command it is given. Look for a forced command, "
            "or a startup file that starts another shell." + (f" It said: {said}" if said else "")
        )
    if done.returncode:
        raise RunError(_last_lines(_between_marks(done.stderr), 2) or f"exit code {done.returncode}")
    return _between_marks(done.stdout)


@cache
def _options() -> list[str]:
    def is_known(option: str) -> bool:
        # ssh checks its options in order, and at -V it ends without reading a file or dialling.
        return subprocess.run(["ssh", f"-o{option}", "-V"], capture_output=True).returncode == 0

    return [f"-o{option}" for option in (*_OPTIONS, *filter(is_known, _NEWER_OPTIONS))]


def _between_marks(output: str) -> str:
    """All of it, if the script never began."""
    parts = output.split(f"{_MARK}\n")
    return parts[1] if len(parts) > 1 else output


def _last_lines(output: str, count: int) -> str:
    return " ".join([line.strip() for line in output.splitlines() if line.strip()][-count:])

"""What we know of Mosquitto: the settings and passwords that it reads, and why it fails."""

import hashlib
import re
import secrets
import subprocess
from base64 import b64encode
from collections.abc import Sequence

TUNING = (
    "set_tcp_nodelay true",
    # Past this, Mosquitto drops publishes for a slow client without a word. The default is 1,000.
    "max_queued_messages 100000",
)
_HELP_S = 5


def password_line(username: str, password: str) -> str:
    """An entry as `mosquitto_passwd` of version 2 writes it: PBKDF2 with SHA-512."""
    salt, iterations = secrets.token_bytes(12), 101
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, iterations)
    return f"{username}:$7${iterations}${b64encode(salt).decode()}${b64encode(digest).decode()}\n"


def explain_failure(program: str, symptom: str, log: Sequence[str]) -> str:
    """Why `program` did not serve, from its version, else from its log, else from what a client saw."""
    version = _version(program)
    if version and int(version.partition(".")[0]) < 2:
        return f"it is version {version}, and only version 2 or later reads our password hashes"
    # The first error is the cause. Those after it say where it was found.
    errors = [line for line in log if "error" in line.lower()] or log[-1:]
    if not errors:
        return symptom
    said = re.sub(r"^\d+: ", "", errors[0]).strip().rstrip(".")
    if re.search(r"Unable to open (config file|pwfile)", said):
        return f"it cannot read the temporary folder, as happens with the snap and under AppArmor ({said})"
    return f"{symptom} ({said})"


def _version(program: str) -> str | None:
    try:
        done = subprocess.run(
            [program, "-h"], stdin=subprocess.DEVNULL, capture_output=True, timeout=_HELP_S, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(rb"mosquitto version (\d+(?:\.\d+)*)", done.stdout)
    return found[1].decode() if found else None

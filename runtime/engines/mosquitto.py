"""What every Mosquitto configuration of ours has in common."""

import hashlib
import secrets
from base64 import b64encode

TUNING = (
    "set_tcp_nodelay true",
    # Past this, Mosquitto drops publishes for a slow client without a word. The default is 1,000.
    "max_queued_messages 100000",
)


def password_line(username: str, password: str) -> str:
    """An entry as `mosquitto_passwd` of version 2 writes it: PBKDF2 with SHA-512."""
    salt, iterations = secrets.token_bytes(12), 101
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, iterations)
    return f"{username}:$7${iterations}${b64encode(salt).decode()}${b64encode(digest).decode()}\n"

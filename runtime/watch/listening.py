"""Where the page is served, and who may see it."""

import os
import socket
from urllib.parse import urlsplit

from ...configs.errors import InputError
from ...edge.mqtt.broker_address import is_loopback

TOKEN_VARIABLE = "FUSION_WEB_TOKEN"
_SHORTEST_TOKEN = 16


def web_token() -> str | None:
    """It comes from the environment, because other users can read a process's arguments."""
    token = os.environ.get(TOKEN_VARIABLE) or None
    if token and (len(token) < _SHORTEST_TOKEN or not token.isascii() or not token.isprintable()):
        raise InputError(f"{TOKEN_VARIABLE} should be at least {_SHORTEST_TOKEN} ASCII characters.")
    return token


def listen(address: str | None) -> socket.socket:
    """Bind `[HOST:]PORT`, or a free port on loopback."""
    text = address or "0"
    try:
        parts = urlsplit(f"//127.0.0.1:{text}" if text.isdecimal() else f"//{text}")
        host, port = parts.hostname, parts.port
        if host is None or port is None or parts.path or parts.username:
            raise ValueError
    except ValueError:
        raise InputError(f"--listen should look like 8080 or 0.0.0.0:8080, not '{address}'.") from None
    if web_token() is None and not is_loopback(host):
        raise InputError(
            f"serving on {host} shows every bid to the network. "
            f"Set {TOKEN_VARIABLE} to a secret of at least {_SHORTEST_TOKEN} characters."
        )
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        raise InputError(f"cannot listen on {text}: {getattr(error, 'strerror', error)}.") from None


def page_url(listener: socket.socket) -> str:
    """With a token, it names the variable and not the secret, which would end up in logs."""
    host, port = listener.getsockname()[:2]
    query = f"?token=${TOKEN_VARIABLE}" if web_token() else ""
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/{query}"

"""Where a broker is, and how to log in."""

import os
from dataclasses import dataclass, field
from ipaddress import ip_address
from urllib.parse import unquote, urlsplit

from ..configs.errors import InputError

PASSWORD_VARIABLE = "FUSION_BROKER_PASSWORD"
_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    authority: str | None = field(default=None, repr=False)
    """The one certificate to trust, as PEM text, since Ray nodes share no files. Else the system's are."""

    @property
    def on_loopback(self) -> bool:
        try:
            return ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_broker_url(url: str) -> BrokerAddress:
    """Read `mqtt[s]://[user[:password]@]host[:port]`. Errors leave the URL out: it may hold a password."""
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = _PORTS.get(parts.scheme) if parts.port is None else parts.port
        if parts.scheme not in _PORTS or not parts.hostname or not port or parts.path.strip("/"):
            raise ValueError
    except ValueError:
        raise InputError(
            "the broker's URL should look like mqtt://host:1883 or mqtts://user@host:8883."
        ) from None
    password = unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE)
    username = unquote(parts.username) if parts.username else None
    return BrokerAddress(parts.hostname, port, username, password, tls=parts.scheme == "mqtts")

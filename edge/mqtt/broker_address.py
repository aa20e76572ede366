"""Where a broker is, and how to log in."""

import os
import ssl
from dataclasses import dataclass, field, replace
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ...configs.errors import InputError
from .tls import read_certificates, read_key, tls_context

PASSWORD_VARIABLE = "FUSION_BROKER_PASSWORD"
_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_FILE_OPTIONS = ("ca", "cert", "key")


@dataclass(frozen=True)
class BrokerAddress:
    """Certificates and keys are PEM text and not paths, since Ray nodes share no files."""

    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    authority: str | None = field(default=None, repr=False)
    """The only certificates to trust. Without them, the system's are trusted."""
    client_certificate: str | None = field(default=None, repr=False)
    """With its chain and its key."""
    websocket_path: str | None = None

    @property
    def on_loopback(self) -> bool:
        return is_loopback(self.host)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        scheme = ("ws" if self.websocket_path else "mqtt") + "s" * self.tls
        return f"{scheme}://{host}:{self.port}{self.websocket_path or ''}"


def is_loopback(host: str | None) -> bool:
    try:
        return ip_address(host or "").is_loopback
    except ValueError:
        return (host or "").lower() == "localhost"


def parse_broker_url(url: str) -> BrokerAddress:
    """Read `scheme://[user[:password]@]host[:port][/path][?ca=FILE&cert=FILE&key=FILE]`.

    Errors leave the URL out: it may hold a password.
    """
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = _PORTS.get(parts.scheme) if parts.port is None else parts.port
        websocket = parts.scheme in ("ws", "wss")
        path_fits = parts.path.isascii() and " " not in parts.path if websocket else not parts.path.strip("/")
        if parts.scheme not in _PORTS or not parts.hostname or not port or not path_fits:
            raise ValueError
    except ValueError:
        raise InputError(
            "the broker's URL should look like mqtt://host:1883, mqtts://user@host:8883 or wss://host/mqtt."
        ) from None
    address = BrokerAddress(
        parts.hostname,
        port,
        username=unquote(parts.username) if parts.username else None,
        password=unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE),
        tls=parts.scheme in ("mqtts", "wss"),
        websocket_path=(parts.path or "/mqtt") if websocket else None,
    )
    return _with_files(address, _file_options(parts.query)) if parts.query else address


def _file_options(query: str) -> dict[str, Path]:
    files: dict[str, Path] = {}
    # Not parse_qs, which would turn a plus in a file's name into a space.
    for option in filter(None, query.split("&")):
        name, _, value = option.partition("=")
        if name not in _FILE_OPTIONS or name in files or not value:
            raise InputError(
                "after its ?, the broker's URL takes ca=FILE, cert=FILE and key=FILE, each once."
            )
        files[name] = Path(os.path.expanduser(unquote(value)))  # noqa: PTH111 (Path's own can raise)
    return files


def _with_files(address: BrokerAddress, files: dict[str, Path]) -> BrokerAddress:
    if not address.tls:
        raise InputError("ca, cert and key need TLS. Start the broker's URL with mqtts:// or wss://.")
    if "key" in files and "cert" not in files:
        raise InputError("the broker's URL has key=FILE, which needs cert=FILE too.")
    authority = read_certificates(files["ca"]) if "ca" in files else None
    client = None
    if cert := files.get("cert"):
        key = files.get("key", cert)
        client = read_certificates(cert) + read_key(key)
        try:
            tls_context(authority, client)
        except ssl.SSLError as error:
            mismatch = "MISMATCH" in str(error) or "NO_CERTIFICATE_ASSIGNED" in str(error)
            cause = "is not the key of" if mismatch else f"cannot be used ({error.reason or 'damaged'}) with"
            raise InputError(f"the key in {key} {cause} the certificate in {cert}.") from None
    return replace(address, authority=authority, client_certificate=client)

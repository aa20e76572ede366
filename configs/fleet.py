"""The schema of a fleet file: the broker, the devices with their actors, and actors pinned to Ray nodes."""

import re
from collections import Counter
from collections.abc import Sequence
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from .phrases import quoted
from .settings import Section, read_toml, validate

OPERATOR = "operator"
"""The login of the conductor and of the hosts on Ray."""

# A name becomes a level of a topic, a login, a folder and part of a unit's name. These are safe in all.
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,47}")
_RESERVED = re.compile(rf"{OPERATOR}|conductor|host-\d+", re.IGNORECASE)
_HOST = re.compile(r"(?=.{1,253}$)[A-Za-z0-9][A-Za-z0-9-]{0,62}(\.[A-Za-z0-9][A-Za-z0-9-]{0,62})*")
_SSH = re.compile(r"(ssh://)?(\w[\w.-]*@)?[\w\[][\w.:\[\]-]*", re.ASCII)

Patterns = Annotated[tuple[str, ...], Field(min_length=1)]


class Broker(Section):
    """The fleet's Mosquitto, for which `fusion deploy` writes the files."""

    host: str
    """The name or address by which the devices, the Ray nodes and the operator all reach it."""
    port: Annotated[int, Field(ge=1, le=65535)] = 8883

    @field_validator("host")
    @classmethod
    def _name_or_address(cls, host: str) -> str:
        try:
            address = ip_address(host)
        except ValueError:
            if _HOST.fullmatch(host):
                return host
        else:
            if "%" not in host and not address.is_unspecified:
                return host
        raise ValueError("should be a host name or an IP address that devices can dial, without a port")


class Device(Section):
    """A machine that runs an agent, and the actors that it hosts."""

    actors: Patterns
    """Ids or patterns, such as "uav-2-*"."""
    ssh: str | None = None
    """Where `fusion deploy` logs in. Without it, the bundle is only written."""
    arch: Literal["aarch64", "x86_64"] = "aarch64"
    """The processor that `--offline` fetches wheels for."""
    python: str = "3.11"
    """The version of Python that `--offline` fetches wheels for."""

    @field_validator("ssh")
    @classmethod
    def _destination(cls, ssh: str) -> str:
        if not _SSH.fullmatch(ssh):
            raise ValueError("should be HOST, USER@HOST or ssh://USER@HOST:PORT. Options go in ~/.ssh/config")
        return ssh

    @field_validator("python")
    @classmethod
    def _supported(cls, version: str) -> str:
        if not re.fullmatch(r"3\.(1[1-9]|[2-9][0-9])", version):
            raise ValueError('should be "3.11" or a later version of that form')
        return version


class Pin(Section):
    """Ties actors to some of Ray's nodes."""

    actors: Patterns
    labels: Annotated[dict[str, str], Field(min_length=1)]
    """The actors run only on Ray nodes that have all of these labels."""


class Fleet(Section):
    """A whole fleet file."""

    format: Literal[1] = 1
    wait_s: Annotated[float, Field(gt=0, le=86_400)] = 30
    """How long a run or a deploy waits for a device to report in."""
    broker: Broker | None = None
    devices: dict[str, Device] = Field(default_factory=dict)
    pins: tuple[Pin, ...] = ()
    clients: tuple[str, ...] = ()
    """Each gets a login with which to use `fusion serve`."""
    dispatchers: tuple[str, ...] = ()
    """Each gets a login with which to read its contracts, and to report UAVs on station."""

    @property
    def logins(self) -> tuple[str, ...]:
        return (*self.devices, *self.clients, *self.dispatchers)

    @field_validator("devices")
    @classmethod
    def _plain_names(cls, devices: dict[str, Device]) -> dict[str, Device]:
        _require_names(list(devices), "a device")
        return devices

    @field_validator("clients", "dispatchers")
    @classmethod
    def _plain_logins(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        _require_names(names, "a login")
        return names

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.broker is None and (self.logins or not self.pins):
            raise ValueError('needs a [broker] section, with host = "NAME OR ADDRESS"')
        _require_names(self.logins, "a login")
        return self


def _require_names(names: Sequence[str], what: str) -> None:
    folded = Counter(name.lower() for name in names)
    for name in names:
        if not _NAME.fullmatch(name):
            raise ValueError(
                f"{quoted(name)} cannot name {what}. Use up to 48 letters, digits and the signs "
                "- _ . and start with a letter or a digit"
            )
        if _RESERVED.fullmatch(name):
            raise ValueError(f"the name {quoted(name)} is reserved")
        if folded[name.lower()] > 1:
            twin = "differs from another name only in letter case"
            raise ValueError(f"{quoted(name)} {'is given twice' if names.count(name) > 1 else twin}")


def load_fleet(path: Path) -> Fleet:
    return validate(Fleet, read_toml(path), str(path))

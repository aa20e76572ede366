"""The folder beside a fleet file, which holds its secrets, its broker's files and its bundles."""

import secrets
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ....configs.errors import InputError
from ....configs.files import open_input
from ....configs.fleet import OPERATOR, Broker, Fleet, load_fleet
from ....configs.phrases import for_shell
from ....edge.agent.identity import Identity
from ....edge.files import alone_with, write_whole
from ....edge.mqtt.broker_address import BrokerAddress

_MAX_BYTES = 10_000_000


class Secrets(BaseModel):
    """A fleet's certificate authority and passwords. Its repr shows none of them."""

    format: Literal[1] = 1
    authority: str
    authority_key: str
    passwords: dict[str, str]

    def __repr_args__(self) -> list[tuple[str, object]]:
        return []


class FleetFolder:
    """Its credentials are made once. Later deploys only add and remove the passwords of devices."""

    def __init__(self, file: Path) -> None:
        self.file, self.fleet = file, load_fleet(file)
        self.path = file.with_name(f"{file.name.removesuffix('.toml')}.deploy")
        self.broker_path = self.path / "broker"
        self._secrets: Secrets | None = None

    def bundle_path(self, device: str) -> Path:
        return self.path / "devices" / device

    def client_path(self, name: str) -> Path:
        return self.path / "clients" / f"{name}.json"

    def locked(self) -> AbstractContextManager[None]:
        """A device serves one run at a time, and a deploy would restart it under that run."""
        return alone_with(self.path / "lock", f"another run or deploy is using the fleet of {self.file}.")

    @property
    def broker_command(self) -> str:
        # Debian has Mosquitto in /usr/sbin, which is not on an ordinary user's PATH.
        start = 'PATH="$PATH:/usr/sbin" mosquitto -c mosquitto.conf'
        return f"(cd {for_shell(self.broker_path)} && {start})"

    @property
    def broker(self) -> Broker:
        if self.fleet.broker is None:
            raise InputError(f"{self.file} has no [broker] section.")
        return self.fleet.broker

    @property
    def secrets(self) -> Secrets:
        self._secrets = self._secrets or self._read_secrets()
        if self._secrets is None:
            raise InputError(f"this fleet has no credentials yet. Run: fusion deploy {for_shell(self.file)}")
        return self._secrets

    @property
    def operator(self) -> BrokerAddress:
        return self.address(OPERATOR)

    def address(self, login: str) -> BrokerAddress:
        broker, password = self.broker, self._password(login)
        return BrokerAddress(broker.host, broker.port, login, password, True, self.secrets.authority)

    def identity(self, device: str) -> Identity:
        return Identity(
            name=device,
            password=self._password(device),
            host=self.broker.host,
            port=self.broker.port,
            authority=self.secrets.authority,
        )

    def renew_secrets(self) -> None:
        """Keep what there is, give new devices a password, and forget those that have left the fleet."""
        known = self._read_secrets() or _first_secrets()
        self._secrets = known.model_copy(update={"passwords": _passwords(self.fleet, known.passwords)})
        write_whole(self.path / "secrets.json", self._secrets.model_dump_json(indent=2), private=True)

    def _password(self, login: str) -> str:
        if login not in self.secrets.passwords:
            raise InputError(f"{login} has no credentials yet. Run: fusion deploy {for_shell(self.file)}")
        return self.secrets.passwords[login]

    def _read_secrets(self) -> Secrets | None:
        path = self.path / "secrets.json"
        try:
            path.lstat()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from None
        with open_input(path, _MAX_BYTES) as file:
            try:
                return Secrets.model_validate_json(file.read())
            except ValidationError:
                raise InputError(
                    f"{path} is damaged. Restore it, or delete it and deploy again with new credentials."
                ) from None


def operator_address(fleet_file: Path) -> BrokerAddress:
    return FleetFolder(fleet_file).operator


def _first_secrets() -> Secrets:
    from .certificates import new_authority

    certificate, key = new_authority()
    return Secrets(authority=certificate, authority_key=key, passwords={})


def _passwords(fleet: Fleet, known: dict[str, str]) -> dict[str, str]:
    return {login: known.get(login) or secrets.token_urlsafe(24) for login in (OPERATOR, *fleet.logins)}

"""`node.json`: who a device is, and how it logs in."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from ...configs.errors import InputError
from ...configs.files import open_input
from ..mqtt.broker_address import BrokerAddress

FILE = "node.json"
_MAX_BYTES = 100_000


class Login(NamedTuple):
    """What an agent needs of its identity. A service's own host has one, and no `node.json`."""

    name: str
    broker: BrokerAddress
    bundle: str | None = None


class Identity(BaseModel):
    """The content of `node.json`."""

    format: Literal[1] = 1
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$")]
    password: Annotated[str, Field(repr=False)]
    host: Annotated[str, Field(min_length=1)]
    port: Annotated[int, Field(ge=1, le=65535)]
    authority: Annotated[str, Field(min_length=1)]
    """The certificate that the broker's must be signed with."""
    bundle: Annotated[str, Field(pattern=r"^[0-9a-f]{1,64}$")] | None = None

    @property
    def broker(self) -> BrokerAddress:
        return BrokerAddress(self.host, self.port, self.name, self.password, True, self.authority)

    @property
    def login(self) -> Login:
        return Login(self.name, self.broker, self.bundle)


def read_identity(folder: Path) -> Identity:
    path = folder / FILE
    if not path.exists():
        raise InputError(f"{folder} has no {FILE}. Give a device's folder, as `fusion deploy` writes it.")
    with open_input(path, _MAX_BYTES) as file:
        text = file.read()
    if path.stat().st_mode & 0o077:
        raise InputError(f"{path} holds a password, and others may read it. Run: chmod 600 {path}")
    try:
        return Identity.model_validate_json(text)
    except ValidationError:
        # Pydantic's message would quote the password.
        raise InputError(f"{path} is damaged, or of another release. Deploy the device again.") from None

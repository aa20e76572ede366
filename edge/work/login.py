"""A client's file: where the service's broker is, and how to log in."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, ValidationError

from ...configs.errors import InputError
from ...configs.files import marked_encoding, open_input
from ..mqtt.broker_address import BrokerAddress

_MAX_BYTES = 100_000


class ClientLogin(BaseModel):
    """The content of a client's file."""

    format: Literal[1] = 1
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$")] | None
    """Null where clients share one login. Each then draws a name of its own."""
    username: str
    password: Annotated[str, Field(repr=False)]
    host: Annotated[str, Field(min_length=1)]
    port: Annotated[int, Field(ge=1, le=65535)]
    authority: str | None
    """The certificate that the broker's must be signed with. Null for a broker without TLS."""

    @classmethod
    def of(cls, name: str | None, broker: BrokerAddress) -> "ClientLogin":
        return cls.model_validate({"name": name, **vars(broker)})

    @property
    def broker(self) -> BrokerAddress:
        return BrokerAddress(
            self.host, self.port, self.username, self.password, bool(self.authority), self.authority
        )


def read_login(path: Path) -> ClientLogin:
    if not path.is_file():
        raise InputError(
            f"there is no file {path}. A client needs the client.json in the folder of `fusion serve`, "
            "or its own file from `fusion deploy`."
        )
    with open_input(path, _MAX_BYTES) as file:
        data = file.read()
    try:
        return ClientLogin.model_validate_json(data.decode(marked_encoding(data) or "utf-8"))
    except UnicodeError:
        cause = "it is not text in UTF-8"
    except ValidationError as error:
        # Pydantic's whole message would quote the password.
        first = error.errors()[0]
        cause = ": ".join([*map(str, first["loc"]), first["msg"]])
    raise InputError(f"{path} is not a client's file, or is damaged or of a later release ({cause}).")

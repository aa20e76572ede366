"""The base of everything that crosses the wire."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

UserClass = Literal["human", "machine"]


class Record(BaseModel):
    """Immutable, with no unknown fields and only finite numbers."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64"
    )

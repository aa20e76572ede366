"""The base of everything that crosses the wire."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

UserClass = Literal["human", "machine"]
Count = Annotated[int, Field(ge=0, le=2**53)]
"""A whole number that JSON readers and the run store both hold exactly."""


class Record(BaseModel):
    """Immutable, with no unknown fields and only finite numbers."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64"
    )

"""The base of everything that crosses the wire."""

from functools import partial
from operator import eq
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

UserClass = Literal["human", "machine"]
_set = object.__setattr__
Count = Annotated[int, Field(ge=0, le=2**53)]
"""A whole number that JSON readers and the run store both hold exactly."""


def _in_order(window: tuple[int, int]) -> tuple[int, int]:
    if window[0] > window[1]:
        raise ValueError("a window ends before it begins")
    return window


_Timeslot = Annotated[int, Field(ge=1, le=10_000)]
Window = Annotated[tuple[_Timeslot, _Timeslot], AfterValidator(_in_order)]
"""The first and the last of some timeslots of a round, which count from 1."""


def timeslots_in(window: tuple[int, int] | None) -> int:
    """A round that is a snapshot has no windows, and counts as one timeslot."""
    return window[1] - window[0] + 1 if window else 1


def omitted(default: Any) -> Any:
    """A field that is left off the wire while it has this value."""
    return Field(default, exclude_if=partial(eq, default))


class Record(BaseModel):
    """Immutable, with no unknown fields and only finite numbers."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64"
    )

    @classmethod
    def trusted(cls, **fields: Any) -> Self:
        """A record that is not validated, for values that are known to be right. Give every field, in order.

        `model_construct` does the same, but takes longer than validating.
        """
        record = object.__new__(cls)
        _set(record, "__dict__", fields)
        _set(record, "__pydantic_fields_set__", set(fields))
        _set(record, "__pydantic_extra__", None)
        _set(record, "__pydantic_private__", None)
        return record

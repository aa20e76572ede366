"""Topics, and frames as JSON."""

from functools import cache
from typing import NamedTuple, cast

from pydantic import BaseModel, StrictInt, TypeAdapter, ValidationError

from .frames import VERSION, Frame, Item, Letter

MAX_FRAME_BYTES = 64_000_000
"""The most that a host takes from another at once, whole or in pieces."""
ENVELOPE_BYTES = 500
"""Room in a packet for the MQTT header, the topic, and a frame's own fields."""
_FRAME = TypeAdapter(Frame)
_SERIALIZERS = {Frame: _FRAME.serializer, Letter: TypeAdapter(Letter).serializer}


class Topic(NamedTuple):
    """It names both hosts, so that a broker's ACL can keep bids sealed and senders honest."""

    run: str
    sender: str
    to: str

    def __str__(self) -> str:
        return f"fusion/{self.run}/{self.sender}/{self.to}"


class Undecodable(Exception):
    """Its argument is the cause, as it is counted: oversized, version or malformed."""


def parse_topic(text: str) -> Topic:
    root, *levels = text.split("/")
    if root != "fusion" or len(levels) != 3:
        raise Undecodable("malformed")
    return Topic(*levels)


def encode(record: BaseModel | Frame | Letter) -> bytes:
    serializer = _SERIALIZERS.get(type(record)) or cast(BaseModel, record).__pydantic_serializer__
    return serializer.to_json(record)


def decode(payload: bytes) -> Frame:
    if len(payload) > MAX_FRAME_BYTES:
        raise Undecodable("oversized")
    try:
        frame: Frame = _FRAME.validator.validate_json(payload)
    except ValidationError:
        raise Undecodable("version" if _is_of_other_version(payload) else "malformed") from None
    return frame


def decode_item(text: str) -> Item:
    try:
        return _items().validate_json(text)
    except ValidationError:
        raise Undecodable("malformed") from None


@cache
def _items() -> TypeAdapter[Item]:
    return TypeAdapter(Item)


class _AnyVersion(BaseModel):
    v: StrictInt = VERSION


def _is_of_other_version(payload: bytes) -> bool:
    try:
        return _AnyVersion.model_validate_json(payload).v != VERSION
    except ValidationError:
        return False

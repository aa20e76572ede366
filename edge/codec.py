"""Topics, and frames as JSON."""

from typing import NamedTuple

from pydantic import BaseModel, StrictInt, ValidationError

from .frames import VERSION, Frame

MAX_FRAME_BYTES = 64_000_000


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


def encode(frame: Frame) -> bytes:
    return Frame.__pydantic_serializer__.to_json(frame)


def decode(payload: bytes) -> Frame:
    if len(payload) > MAX_FRAME_BYTES:
        raise Undecodable("oversized")
    try:
        return Frame.model_validate_json(payload)
    except ValidationError:
        raise Undecodable("version" if _is_of_other_version(payload) else "malformed") from None


class _AnyVersion(BaseModel):
    v: StrictInt = VERSION


def _is_of_other_version(payload: bytes) -> bool:
    try:
        return _AnyVersion.model_validate_json(payload).v != VERSION
    except ValidationError:
        return False

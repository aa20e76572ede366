"""Tasks and results on the wire: their topics, and a line of JSON followed by the bytes themselves."""

from typing import Any, Literal, NamedTuple

from pydantic_core import from_json, to_json

from ...configs.errors import RunError

ROOT = "fusion-work"
"""Not under `fusion/`, so that no host's or watcher's subscription is ever sent a payload."""
LIVE = "live"
"""Stands for `fusion serve` where a run's id would."""
VERSION = 1
MAX_HEADER_BYTES = 4096
MAX_TEXT_CHARS = 500

Kind = Literal["task", "result", "hello", "slot", "contracts", "station", "+"]
Header = dict[str, Any]


class WorkTopic(NamedTuple):
    """It names both ends, so that a broker's ACL can bind each to a login."""

    service: str
    kind: Kind
    sender: str
    to: str

    def __str__(self) -> str:
        return f"{ROOT}/{self.service}/{self.kind}/{self.sender}/{self.to}"


class TaskError(RunError):
    """A task has no result. `cause` is one word for programs, and the text a sentence for people."""

    def __init__(self, cause: str, text: str) -> None:
        super().__init__(cause, text)
        self.cause = cause

    def __str__(self) -> str:
        return str(self.args[1])


def sender_of(topic: str) -> str:
    return topic.split("/")[3]


def pack(header: Header, data: bytes = b"") -> bytes:
    return b"%s\n%s" % (to_json(header), data)


def unpack(payload: bytes) -> tuple[Header, bytes] | None:
    """None unless the header has an `id`, without which nothing can be answered."""
    line = payload[:MAX_HEADER_BYTES].partition(b"\n")[0]
    try:
        header = from_json(line)
    except ValueError:
        return None
    match header:
        case {"id": str(key)} if len(key) <= 64 and type(header.get("user", 0)) is int:
            return header, payload[len(line) + 1 :]
    return None


def too_large(size_bytes: int, max_bytes: int) -> TaskError:
    return TaskError("too_large", f"the task has {size_bytes:,} bytes, and work.max_bytes is {max_bytes:,}.")

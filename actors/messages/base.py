"""What every message tells the host, so that it can be counted."""

from typing import ClassVar, Literal

from ..record import Record

Stage = Literal["market", "pricing", "scheduling"]
Role = Literal["request", "answer", "notice"]


class Message(Record):
    """A request with its answer is one interaction, and so is a notice."""

    role: ClassVar[Role]

    @property
    def stage(self) -> Stage:
        return "market"

    @property
    def thread(self) -> int | None:
        """What a request shares with its answer: the question's number, or the user's."""
        return None

"""An actor is a state machine: a step, a message or a loss goes in, and messages and facts come out."""

from collections.abc import Iterable, Set
from typing import NamedTuple

from .cues import Brief, StepName
from .facts import Fact
from .messages import AnyMessage


class Send(NamedTuple):
    to: str
    message: AnyMessage


Effects = Iterable[Send | Fact]


class Unexpected(Exception):
    """The message has no place in the protocol here and now. The host counts it and drops it."""


class Actor:
    def __init__(self, name: str) -> None:
        self.name = name

    def warm_up(self) -> None:
        """Load what is slow to load, so that no round's timing includes it."""

    def on_open(self, round_number: int) -> None:
        """Forget the last round."""
        raise NotImplementedError

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        """Play this actor's part in a step. Peers that got the step earlier may already have written."""
        raise NotImplementedError

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        """Messages from one sender come once each and in order."""
        raise NotImplementedError

    def on_lost(self, actors: Set[str]) -> Effects:
        """Nothing more comes from these actors in this round, and nothing more reaches them."""
        raise NotImplementedError

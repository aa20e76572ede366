"""What every actor is: a state machine with no I/O, no clock and no randomness but its seeds."""

from collections.abc import Callable, Iterable, Sequence, Set
from hashlib import blake2b
from typing import Any, NamedTuple

from .facts import Fact
from .messages import AnyMessage
from .steps import Brief, StepName


class Send(NamedTuple):
    to: str
    message: AnyMessage


class SetTimer(NamedTuple):
    """Call `on_timer(name)` after this long on the host's clock. It replaces the actor's timer of that name.

    A step does not end while a timer runs, so none outlives the step in which it was set.
    """

    name: str
    after_s: float = 0.0
    round_trips: float = 0.0
    """Added to `after_s`. The host measures them, so that a wait fits the network that it is on."""


class CancelTimer(NamedTuple):
    name: str


Effect = Send | SetTimer | CancelTimer | Fact
Effects = Iterable[Effect]


class BatchJob(NamedTuple):
    """A computation that is quicker for many actors at once, and gives each what it would get alone."""

    compute: Callable[[Sequence[Any]], Sequence[Any]]
    """From inputs to results. The host calls it once, for all jobs that have an equal one."""
    input: Any
    on_result: Callable[[Any], None]


class Unexpected(Exception):
    """The message has no place in the protocol here and now. The host counts it and drops it."""


class Actor:
    """A step, a message, a timer or a loss goes in. Messages, timers and facts for the record come out.

    It gets one call at a time, and what it does depends only on its profile and on those calls. All that
    it keeps for the next round is in `save`, so a new actor that is given that text goes on the same way.
    """

    def __init__(self, name: str) -> None:
        self.name = name

    def warm_up(self) -> None:
        """Load what is slow to load, so that no round's timing includes it."""

    def on_open(self, round_number: int) -> None:
        """Forget the last round, but for what `save` holds."""
        raise NotImplementedError

    def job_before_bidding(self) -> BatchJob | None:
        """What the host may compute for it just before the step `bid`. It must also manage without."""
        return None

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        """Play this actor's part in a step. Peers that got the step earlier may already have written."""
        raise NotImplementedError

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        """Messages from one sender come once each and in order."""
        raise NotImplementedError

    def on_timer(self, name: str) -> Effects:
        raise NotImplementedError

    def on_lost(self, actors: Set[str]) -> Effects:
        """Nothing more comes from these actors in this round, and nothing more reaches them."""
        raise NotImplementedError

    def save(self) -> str | None:
        """What outlives the round, as JSON, if anything does. Run folders keep it, so old forms must load."""
        return None

    def restore(self, state: str) -> None:
        """Take up what `save` gave at the end of the last round. It comes before `on_open`."""
        raise NotImplementedError


def derive_seed(*parts: object) -> int:
    """A seed below 2**63 that depends on what is being decided, never on when or where.

    Parts are ints, strings and tuples of them.
    """
    return int.from_bytes(blake2b(repr(parts).encode(), digest_size=8).digest()) >> 1

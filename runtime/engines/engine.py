"""What rounds need of an engine."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from ...edge.delivery.courier import Addressed
from ...edge.delivery.frames import CONDUCTOR_LIFE, Frame, Invite, Report, Setup

RETRY_S = 1.0
"""On a real network: the least that RFC 6298 allows TCP, which loses a frame only with its connection."""


class Wire(Protocol):
    """The conductor's end of a network, which may lose, repeat and reorder frames."""

    def now(self) -> float:
        """Seconds on a clock that never goes back."""
        ...

    def send(self, host: str, frame: Frame) -> None: ...

    def receive(self, until: float) -> list[Addressed]:
        """Frames with their senders. Returns as soon as there are any, and by `until` at the latest."""
        ...

    def keeps_up(self) -> bool:
        """Asked at intervals. False if this end was cut off or had a backlog since the last time.

        Raises `RunError` if there is no point in waiting for it any longer.
        """
        ...


class Checkpoints(Protocol):
    """A network whose state between two rounds can be saved.

    Every round after the first starts from such a state, so it makes no difference whether it comes from the
    round before or from a run folder.
    """

    def save(self) -> dict[str, Any]:
        """Once the hosts have stopped."""
        ...

    def restore(self, round_number: int, state: dict[str, Any]) -> bool:
        """Start that round's network, with no host in a life. False if the state is of other hosts."""
        ...

    def continue_host(self, name: str, life: int, invite: Invite, setup: Callable[[], Setup]) -> bool:
        """Let a host go on as this life, without a frame. False if it has died or lost its actors."""
        ...


@dataclass
class Engine:
    """Hosts that are running, and the conductor's way to reach them. A run needs to know no more."""

    hosts: Mapping[str, Sequence[str]]
    """The actors of each host."""
    wire: Wire
    retry_s: float
    """The least time that a sender waits for an acknowledgement."""
    overhead: Counter[str] = field(default_factory=Counter)
    events: list[tuple[str, str]] = field(default_factory=list)
    """Troubles that the engine saw and has not yet put on record: the subject, and what happened."""
    name: str = "ray"
    ray_actors: int = 0
    release: str = ""
    """What every host must run. Hosts in this very process name none."""
    devices: Collection[str] = ()
    """The hosts that are not the operator's own."""
    vet: Callable[[Report, Collection[str]], str | None] = lambda report, actors: None
    """What is wrong with the report of a device that has these actors, if anything."""
    unusable: Callable[[], Mapping[str, str]] = dict
    """The hosts that are not worth inviting now, each with the reason."""
    on_stage: Callable[[int, str], None] = lambda round_number, stage: None
    checkpoints: Checkpoints | None = None
    used_lives: int = CONDUCTOR_LIFE
    """The highest number that an earlier conductor of these hosts has given."""

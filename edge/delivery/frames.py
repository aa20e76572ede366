"""One MQTT publish is one frame. It carries letters between actors, or run control."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, PositiveFloat, PositiveInt, with_config

from ...actors.facts import AnyFact
from ...actors.messages import AnyMessage
from ...actors.messages.base import Role, Stage
from ...actors.profiles import Profile
from ...actors.record import Count, Record, omitted
from ...actors.steps import Brief, StepName
from ...configs.limits import MIN_PACKET_BYTES
from .work_orders import WorkDone, WorkOrder

VERSION = 1
CONDUCTOR = "conductor"
CONDUCTOR_LIFE = 1


# Letters and frames are made and read far more often than any other record, and a dataclass is several times
# as quick at both. The codec validates those that come from the network as it does any record.
@with_config(Record.model_config)
@dataclass(slots=True, kw_only=True)
class Letter:
    """A message from one actor to another."""

    type: Literal["letter"] = "letter"
    sender: str
    to: str
    message: AnyMessage


class Invite(Record):
    """Conductor to host, first in each life. It is small, so that calling a dead host costs little."""

    type: Literal["invite"] = "invite"
    retry_s: PositiveFloat
    """The least time that a sender waits for an acknowledgement."""
    max_packet_bytes: Annotated[int, Field(ge=MIN_PACKET_BYTES)]


class Ready(Record):
    """Host to conductor: the answer to an invitation."""

    type: Literal["ready"] = "ready"
    release: Annotated[str, Field(max_length=64)]
    """The host's version of fusion-edge, with a digest of its code."""
    model_sha256: str | None
    """The model that it has already."""


class Setup(Record):
    """Conductor to host: its actors' data, and where all the others live. A later one moves actors."""

    type: Literal["setup"] = "setup"
    profiles: dict[str, Profile]
    homes: dict[str, str]
    model: bytes | None
    model_sha256: str | None = None
    """Set if the host needs a model. `model` is left out if the host has it already."""
    retry_s: PositiveFloat
    """As in the invitation."""
    states: dict[str, str] = Field(default_factory=dict)
    """What those of its actors that keep anything had [saved](#saved) when the last round ended."""
    plugin_limit_s: PositiveFloat | None = omitted(None)
    """`plugins.time_limit_s`, if the run has a plug-in."""


class Step(Record):
    """Conductor to host: play this step. At `open` it also learns which hosts take part."""

    type: Literal["step"] = "step"
    round: int
    name: StepName
    at_s: float
    """The conductor's clock, from the start of the round."""
    briefs: dict[str, Brief] = Field(default_factory=dict)
    lives: dict[str, int] = Field(default_factory=dict)


class Lose(Record):
    """Conductor to host: these hosts are out of the round."""

    type: Literal["lose"] = "lose"
    hosts: tuple[str, ...]


class Sent(NamedTuple):
    """A message, noted once as its actor sent it. Retries are not noted."""

    serial: int
    at_s: float
    sender: str
    to: str
    kind: str
    stage: Stage
    role: Role
    user: int | None
    body: str


class Report(Record):
    """Host to conductor: what has happened since its last report."""

    type: Literal["report"] = "report"
    posted: dict[int, int]
    """Items sent, by the life that they are for."""
    handled: dict[int, int]
    """Items acted on, by the life that they came from."""
    sent: list[Sent]
    round_trips_s: list[tuple[int, float]]
    """The serial of a request, and the time until its answer came."""
    facts: list[tuple[str, float, AnyFact]]
    overhead: dict[str, int]
    """Running totals of this life: retries, probes, acknowledgements and dropped frames by cause."""
    arrivals: list[tuple[str, str, float]] = Field(default_factory=list)
    """The sender, the receiver and the time of each notice that came."""
    at_s: float = 0.0
    """When this report was written."""
    clock_offset_s: float | None = None
    """What the host added to its own clock for every time in this report. Null before its first step."""


class Failure(Record):
    """Host to conductor: an actor raised an error or the broker refuses its packets. It ends a run."""

    type: Literal["failure"] = "failure"
    text: str
    bad_input: bool
    provoked_by: str | None = omitted(None)
    """The host whose letter the actor was reading."""


class Piece(Record):
    """Part of something too large for one publish. Joined in order, the texts are its JSON."""

    type: Literal["piece"] = "piece"
    index: Count
    """From 0."""
    count: PositiveInt
    text: str


Item = Annotated[
    Letter | Invite | Ready | Setup | Step | Lose | Report | Failure | Piece | WorkOrder | WorkDone,
    Field(discriminator="type"),
]
Signal = Literal["busy", "probe", "stranger", "blocked", "stop", "bye"]


@with_config(Record.model_config)
@dataclass(slots=True, kw_only=True)
class Frame:
    """The conductor numbers each life of a host, so that nothing from before a restart is taken for new."""

    v: Literal[1] = 1
    life: Count
    to_life: Count
    born: Count = 0
    """When the sender began this life, on its own clock. A late invitation can begin one twice."""
    publish: Count
    """How many frames this life has published, this one included."""
    seq: Count = 0
    """Position in the stream from `life` to `to_life`. A frame with 0 is not acknowledged."""
    ack: Count = 0
    """All of the opposite stream has come up to here. In a `bye`, the `publish` of the `stop` it answers."""
    seen: Count = 0
    """The `publish` of the latest probe or numbered frame that came since the last frame this way, or 0."""
    again: bool = False
    """This `seq` has been published before."""
    signal: Signal | None = None
    """`probe` asks for an acknowledgement. `blocked` carries a failure past a stream that is stuck."""
    items: tuple[Item, ...] = ()

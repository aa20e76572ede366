"""One MQTT publish is one frame. It carries letters between actors, or run control."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field, PositiveFloat

from ..actors.cues import Brief, StepName
from ..actors.facts import AnyFact
from ..actors.messages import AnyMessage
from ..actors.messages.base import Role, Stage
from ..actors.profiles import Profile
from ..actors.record import Count, Record

VERSION = 1
CONDUCTOR = "conductor"
CONDUCTOR_LIFE = 1


class Letter(Record):
    """A message from one actor to another."""

    type: Literal["letter"] = "letter"
    sender: str
    to: str
    message: AnyMessage


class Setup(Record):
    """Conductor to host, first in each life: its own actors' data, and where all the others live."""

    type: Literal["setup"] = "setup"
    profiles: dict[str, Profile]
    homes: dict[str, str]
    model: bytes | None
    model_sha256: str | None = None
    """Set for a device. `model` is then left out if the device has it already."""
    retry_s: PositiveFloat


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
    """Running totals of this life: retries, acknowledgements and dropped frames by cause."""


class Failure(Record):
    """Host to conductor: an actor raised an error, so the run cannot go on."""

    type: Literal["failure"] = "failure"
    text: str
    bad_input: bool


Item = Annotated[Letter | Setup | Step | Lose | Report | Failure, Field(discriminator="type")]
Signal = Literal["busy", "stranger", "stop", "bye"]


class Frame(Record):
    """The conductor numbers each life of a host, so that nothing from before a restart is taken for new."""

    v: Literal[1] = 1
    life: Count
    to_life: Count
    born: Count = 0
    """When the sender began this life, on its own clock. A late copy of a setup can begin one twice."""
    publish: Count
    """How many frames this life has published, this one included."""
    seq: Count = 0
    """Position in the stream from `life` to `to_life`. A frame with 0 is not acknowledged."""
    ack: Count = 0
    """All of the opposite stream has come up to here. In a `bye`, the `publish` of the `stop` it answers."""
    signal: Signal | None = None
    items: tuple[Item, ...] = ()

"""The network between actors, and the faults that the in-memory engine can give it."""

from typing import Annotated, Literal

from pydantic import Field

from .limits import MAX_BROKER_WAIT_S, MAX_PACKET_BYTES, MIN_PACKET_BYTES
from .ranges import NonNegative, Positive, Range, Share
from .settings import Section

_Delay = Annotated[float, Field(ge=0, le=60_000)]


class Signalling(Section):
    """The model behind DoI and ECoI."""

    delay_ms: Range = (1, 15)
    """Delay of one interaction (paper)."""


class Fault(Section):
    """Whom a fault of the virtual network strikes, and when."""

    actors: Annotated[tuple[str, ...], Field(min_length=1)]
    """Ids or patterns, such as "uav-2-*"."""
    round: Annotated[int, Field(ge=1)] = 1
    """The round in which it strikes."""
    stage: Literal["market", "scheduling"] = "scheduling"
    """The stage in which it strikes."""
    after_ms: NonNegative = 0
    """Virtual time from the start of that stage. If the stage is shorter, it strikes later or never."""


class Crash(Fault):
    """Actors die and forget everything."""

    restart_after_s: NonNegative | None = None
    """When they start again. Without it they stay dead."""


class Partition(Fault):
    """Actors reach each other, but nobody else."""

    heal_after_s: NonNegative = 10
    """How long that lasts."""


class Network(Section):
    """All but the first three keys shape the virtual network of `--engine local`."""

    lost_after_s: Annotated[Positive, Field(ge=1, le=3600)] = 30
    """A host that is silent this long is given up for the round. A slow network gets at least four tries."""
    broker_wait_s: Annotated[Positive, Field(ge=1, le=MAX_BROKER_WAIT_S)] = 900
    """How long a run waits for a broker that has gone out of reach."""
    max_packet_bytes: Annotated[int, Field(ge=MIN_PACKET_BYTES, le=MAX_PACKET_BYTES)] = MAX_PACKET_BYTES
    """No frame is larger, with its topic and header. Lower it for a broker that allows less."""
    bandwidth_kbit_s: Annotated[Positive, Field(ge=16)] | None = None
    """Speed of each host's link to the broker, in each direction. Without it there is no limit."""
    delay_ms: _Delay = 4
    """Time that a publish takes to arrive."""
    jitter_ms: _Delay = 1
    """Each publish takes up to this much longer."""
    loss: Annotated[float, Field(ge=0, le=0.9)] = 0
    """Share of publishes that vanish."""
    duplicate: Share = 0
    """Share of publishes that arrive twice."""
    reorder: Share = 0
    """Share of publishes that are held back for up to ten times the delay, so that later ones overtake."""
    crashes: tuple[Crash, ...] = ()
    """Such as [{ actors = ["es-1"], round = 1, stage = "market", after_ms = 20, restart_after_s = 5 }]."""
    partitions: tuple[Partition, ...] = ()
    """Such as [{ actors = ["uav-1-*"], round = 1, stage = "scheduling", heal_after_s = 10 }]."""

    @property
    def faults(self) -> tuple[Crash | Partition, ...]:
        return (*self.crashes, *self.partitions)

    @property
    def faulty(self) -> bool:
        return bool(self.loss or self.duplicate or self.reorder or self.bandwidth_kbit_s or self.faults)

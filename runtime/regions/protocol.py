"""What the root and a region say to each other through Ray. None of it grows with the number of messages."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...configs.errors import InputError, RunError
from ...edge.mqtt.broker_address import BrokerAddress
from ..checker.findings import Findings
from ..store.tallies import KindSums


class Charter(NamedTuple):
    """What a region's Ray actor starts with, beside its world."""

    region: int
    life: int
    """Of its host. No two actors of a run get the same, so nothing from before a restart is taken for new."""
    run_id: str
    release: str
    brokers: Sequence[BrokerAddress]
    """It takes the first that answers."""
    own_broker: bool
    """Whether the run has started that itself, so that nobody would start it again."""
    folder: Path
    root_node: str
    """The id of the Ray node on which that folder is."""
    finished_rounds: int


class Peer(NamedTuple):
    life: int
    broker: BrokerAddress
    handle: Any


class Begin(NamedTuple):
    """Play the next round."""

    began_at_s: float
    """On the region's own clock, so that all regions count a round's time from one moment."""
    peers: Mapping[int, Peer]
    """All regions that take part, itself among them."""


class WriteOff(NamedTuple):
    """Put the next round on record as one that the region's actors were absent from."""

    why: str


class Lost(NamedTuple):
    """That region is out of the round."""

    region: int


class Proceed(NamedTuple):
    """All regions have come to the barrier, and nothing is under way between them."""

    eventful: bool
    """Whether anybody has sent a message, or has been lost, since the last barrier."""


Order = Begin | WriteOff | Lost | Proceed


class Ready(NamedTuple):
    broker: BrokerAddress
    node: str
    """The address of the node that it came to run on."""


class Standing(NamedTuple):
    """The region is at a barrier, and nothing is under way within it."""

    barrier: int
    """They count from 1 in each round."""
    losses: int
    """How many it has dealt with in this round."""
    across: Mapping[tuple[int, int], int]
    """By the lives of sender and receiver: the items that it has posted, less those it has handled."""
    messages: int


class Progress(NamedTuple):
    stage: str
    sums: KindSums


class Finished(NamedTuple):
    """The round is checked, and safe in the run's folder."""

    findings: Findings
    """Without the outcomes of tasks."""
    converged: Sequence[bool]
    """In each timeslot."""
    sums: KindSums
    tallies: Mapping[str, Any]
    steps: Sequence[tuple[str, str, float, float, int]]
    traffic: Mapping[str, int]
    events: Sequence[tuple[str, str]]


class Note(NamedTuple):
    """For the person who runs it."""

    text: str


class Failed(NamedTuple):
    kind: type[InputError | RunError]
    text: str


News = Ready | Standing | Progress | Finished | Note | Failed

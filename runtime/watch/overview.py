"""How a run stands. The terminal, the page, the metrics and the report all show this one object."""

from collections.abc import Sequence
from typing import Literal, TypeVar

from ...actors.record import Record, omitted
from .day import Day
from .regions import RegionStanding

State = Literal["running", "finished", "failed", "stopped", "silent"]
T = TypeVar("T")


class Counts(Record):
    messages: int = 0
    bytes: int = 0
    interactions: int = 0
    doi_s: float = 0.0
    ecoi_j: float = 0.0
    doi_measured_s: float = 0.0
    """The two measured figures cover only the finished rounds."""
    ecoi_measured_j: float = 0.0


class KindCounts(Counts):
    stage: str
    kind: str
    role: str


class ActorCounts(Counts):
    """All that an actor sent or received. A message counts for both of its parties."""

    actor: str


class Milestone(Record):
    """How things stood after a round."""

    round: int
    forecast_tasks: float
    demand_tasks: int
    doi_s: dict[str, float]
    """By stage, added up from the first round."""
    ecoi_j: dict[str, float]


class Service(Record):
    """What only `fusion serve` has."""

    first_round: int
    """The earliest that its folder still holds. Totals cover the dropped ones too."""
    clients: int
    tasks: dict[str, int]
    """Real ones, as providers count them: `done`, `failed`, `refused`, and the `bytes` of those that ran."""


class Overview(Record):
    """A run's totals so far, the round under way included."""

    format: Literal[1] = 1
    run_id: str
    state: State
    method: str
    engine: str
    seed: int
    rounds: int
    """How many the scenario asks for. In a service, the latest."""
    round: int
    stage: str
    actors: int
    total: Counts
    stages: dict[str, Counts]
    roles: dict[str, Counts]
    kinds: list[KindCounts]
    busiest: list[ActorCounts]
    """Empty in a run in regions that has too many messages to read."""
    publishes: int
    overhead: dict[str, int]
    hosts: dict[str, bool]
    """Whether each one is up, or was when the run ended."""
    events: list[str]
    """The latest losses, returns and failed checks."""
    outcome: dict[str, float]
    """Welfare, tasks, offloaded, contracts and missed deadlines of the finished rounds.

    With `day`, also handovers and flights.
    """
    history: list[Milestone]
    """At most 400 rounds, evenly spread."""
    day: Day | None = omitted(None)
    """Only in a world with time."""
    service: Service | None = omitted(None)
    regions: list[RegionStanding] = omitted([])
    """Only in a run in regions."""
    only_region: int | None = omitted(None)
    """Only if this is the folder of one region. All else is then of that region alone."""


def thin(items: Sequence[T], limit: int) -> list[T]:
    """At most `limit` items, evenly spread, with the first and the last. It bounds a long run's views."""
    if len(items) <= limit:
        return list(items)
    return [items[index * (len(items) - 1) // max(1, limit - 1)] for index in range(limit)]

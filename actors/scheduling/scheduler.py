"""How a user picks among the places where its task could run. A built-in scheduler is made from epsilon."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from random import Random
from typing import NamedTuple, Protocol


class Option(NamedTuple):
    """One place to compute, as the user's group last heard of it. `provider` is None for its own device."""

    provider: str | None
    utility: float
    latency_s: float
    in_time: bool


class Scheduler(Protocol):
    def choose(self, current: Option, others: Sequence[Option], rng: Random) -> Option:
        """Return `current` to stay, or one of `others` to move there."""
        ...


@dataclass(frozen=True)
class BestResponse:
    """Step 3 of PG-BRD. Under priced admission the utilities are net of slot prices."""

    epsilon: float

    def choose(self, current: Option, others: Sequence[Option], rng: Random) -> Option:
        best = max(others, key=attrgetter("utility"), default=current)
        return best if best.utility > current.utility + self.epsilon else current


class RandomChoice:
    """The online stage of the paper's FUSION_NoPG: any provider that has a slot and meets the deadline."""

    def __init__(self, epsilon: float) -> None:
        pass

    def choose(self, current: Option, others: Sequence[Option], rng: Random) -> Option:
        feasible = [option for option in others if option.provider and option.in_time]
        return rng.choice(feasible) if feasible and current.provider is None else current

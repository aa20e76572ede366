"""How a user picks among the places where its task could run. A built-in scheduler is made from epsilon."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple, Protocol


class Option(NamedTuple):
    """One place to compute, as the user's group last heard of it. `provider` is None for its own device."""

    provider: str | None
    utility: float
    latency_s: float
    in_time: bool


class Scheduler(Protocol):
    """A group has one, and asks it for each of its users whenever there is news for that user."""

    def choose(self, current: Option, others: Sequence[Option], rng: Random) -> Option:
        """Return `current` to stay, or one of `others` to move there."""
        ...


class RandomChoice:
    """The online stage of the paper's FUSION_NoPG: any provider that has a slot and meets the deadline."""

    def __init__(self, epsilon: float) -> None:
        pass

    def choose(self, current: Option, others: Sequence[Option], rng: Random) -> Option:
        feasible = [option for option in others if option.provider and option.in_time]
        return rng.choice(feasible) if feasible and current.provider is None else current

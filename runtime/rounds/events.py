"""What a run tells those who observe it. It knows nothing else of them, and writes its store all the same."""

from collections.abc import Callable, Mapping
from typing import NamedTuple


class RunStatus(NamedTuple):
    """What only the conductor knows. The store has it under the key `status`."""

    round: int
    stage: str
    """Empty between rounds."""
    down: list[str]
    traffic: Mapping[str, int]
    """What the table `traffic` does not hold yet."""


class StageBegan(NamedTuple):
    round: int
    stage: str


class RoundEnded(NamedTuple):
    round: int
    absent: list[str]
    figures: Mapping[str, float]
    violations: list[str]


class Committing(NamedTuple):
    """The store is about to commit. Whoever reads it through the run's own connection sees all so far."""

    status: RunStatus
    link_bytes_per_s: float
    """What the conductor's link has been seen to carry."""


class Ending(NamedTuple):
    """The hosts have stopped. What an observer adds to the engine's `overhead` now is still counted."""


class Ended(NamedTuple):
    broke_off: bool
    """If so, what was not committed has been dropped."""


Event = StageBegan | RoundEnded | Committing | Ending | Ended
Observer = Callable[[Event], None]

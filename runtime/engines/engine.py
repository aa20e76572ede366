"""What rounds need of an engine."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ...edge.wire import Wire


@dataclass
class Engine:
    hosts: Mapping[str, Sequence[str]]
    """The actors of each host."""
    wire: Wire
    """The conductor's end of the network."""
    retry_s: float
    overhead: Counter[str] = field(default_factory=Counter)
    events: list[tuple[str, str]] = field(default_factory=list)
    """Troubles that the engine saw and has not yet put on record: the subject, and what happened."""
    ray_actors: int = 0
    on_stage: Callable[[int, str], None] = lambda round_number, stage: None

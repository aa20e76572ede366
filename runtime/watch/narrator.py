"""A run's progress as lines of text."""

from collections.abc import Callable

from ..rounds.events import Event, RoundEnded, StageBegan
from ..store.absences import some_of


class Narrator:
    """Observes a run, and tells of each stage and of each change in who is absent."""

    def __init__(self, rounds: int, progress: Callable[[str], None]) -> None:
        self._rounds, self._progress = rounds, progress
        self._absent: list[str] = []

    def __call__(self, event: Event) -> None:
        if isinstance(event, StageBegan):
            self._progress(f"round {event.round} of {self._rounds}: {event.stage}")
        elif isinstance(event, RoundEnded):
            if event.absent and event.absent != self._absent:
                self._progress(f"note: round {event.round} ended without {some_of(event.absent)}")
            self._absent = event.absent

"""What a provider has told each group, and when it writes again without being asked."""

from collections.abc import Iterator, Set

from ..actor import CancelTimer, Send, SetTimer
from ..messages.scheduling import Status, Terms, Update
from .slots import Slots

_TIMER = "news"
_CANCEL = CancelTimer(_TIMER)
_ROUND_TRIPS_A_GROUP = 0.5
_MAX_RESTARTS = 16


class News:
    """A group that thinks too little of joining here, or too well of staying, is sent an update.

    Every answer carries the status anyway, so updates wait for a lull in the requests, though not for ever.
    The more groups there are to write to, the longer a lull must be.
    """

    def __init__(self, slots: Slots, sends_updates: bool) -> None:
        self._slots, self._sends_updates = slots, sends_updates
        self.told: dict[str, Status] = {}
        """A group that is not listed takes the provider to be empty."""
        self._owed: set[str] = set()
        self._timer_starts = 0

    def tell(self, group: str) -> Status:
        self.told[group] = self._slots.status
        return self._slots.status

    def owe(self, groups: Set[str]) -> None:
        """These get an update even if nothing has changed, and under any scheduler."""
        self._owed |= groups

    def forget(self, groups: Set[str]) -> None:
        self.told = {group: status for group, status in self.told.items() if group not in groups}

    def plan(self) -> list[SetTimer | CancelTimer]:
        """Call it after everything that happens to the provider."""
        if not any(self._behind()):
            was_running, self._timer_starts = self._timer_starts, 0
            return [_CANCEL] if was_running else []
        if self._timer_starts > _MAX_RESTARTS:
            return []
        self._timer_starts += 1
        return [SetTimer(_TIMER, round_trips=max(1.0, _ROUND_TRIPS_A_GROUP * len(self.told)))]

    def on_timer(self) -> list[Send]:
        groups, self._owed, self._timer_starts = list(self._behind()), set(), 0
        return [Send(group, Update(status=self.tell(group))) for group in groups]

    def _behind(self) -> Iterator[str]:
        now, owed, sends_updates = self._slots.status, self._owed, self._sends_updates
        for group, told in self.told.items():
            if group in owed or (
                told is not now
                and sends_updates
                and (
                    (now.load > told.load and group in self._slots.groups)
                    or _joining_is_better(told.human, now.human)
                    or _joining_is_better(told.machine, now.machine)
                )
            ):
                yield group


def _joining_is_better(old: Terms, new: Terms) -> bool:
    return new.ask is not None and (old.ask is None or new.ask < old.ask or new.others < old.others)

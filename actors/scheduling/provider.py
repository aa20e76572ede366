"""The provider's side of scheduling, shared by ESs and UAVs. It alone grants its slots."""

from collections.abc import Iterator, Set

from ..actor import Effects, Send, Unexpected
from ..cues import StepName
from ..facts import Moved, Serving
from ..messages import AnyMessage
from ..messages.scheduling import (
    Displaced,
    Hold,
    Holding,
    Join,
    Release,
    Released,
    Status,
    Terms,
    Update,
    Verdict,
)
from ..profiles import Admission
from .slots import Holder, Slots


class Provider:
    def __init__(self, name: str, site: str, slots: int, rules: Admission) -> None:
        self._name, self._site, self._rules = name, site, rules
        self.slots = Slots(slots, rules)
        self._told: dict[str, Status] = {}
        self._leavers: list[tuple[str, int]] = []
        """Users who want to leave, in order of asking. The first one has the hold."""
        self._cut_off = False

    def on_step(self, step: StepName) -> Effects:
        if step == "pass" and self._rules.scheduler != "random":
            return self._updates()
        if step == "report":
            bids = {user: holder.bid for user, holder in self.slots.holders.items()}
            return [Serving(site=self._site, slots=self.slots.count, floor=self.slots.floor, bids=bids)]
        return ()

    def on_message(self, group: str, message: AnyMessage) -> Effects:
        if self._cut_off:
            return ()
        match message:
            case Join():
                return self._join(group, message)
            case Hold():
                self._leavers.append((group, message.user))
                return self._grant_hold() if len(self._leavers) == 1 else ()
            case Release():
                return self._release(group, message)
        raise Unexpected

    def on_lost(self, actors: Set[str]) -> Effects:
        """Free the slots of lost groups. Users reach a UAV through its site, so without it nobody stays."""
        self._cut_off = self._cut_off or self._site in actors
        gone = set(self._told) | {group for group, _ in self._leavers} if self._cut_off else actors
        for user, holder in list(self.slots.holders.items()):
            if holder.group in gone:
                self.slots.vacate(user)
        self._told = {group: status for group, status in self._told.items() if group not in gone}
        return self._drop_leavers({leaver for leaver in self._leavers if leaver[0] in gone})

    def _admits(self, request: Join, terms: Terms) -> bool:
        """The guard: the user's reason to move must hold on the true load, not on what it last heard."""
        if terms.ask is None:
            return False
        return request.limit is None or request.slope * terms.others + terms.ask < request.limit

    def _join(self, group: str, request: Join) -> Effects:
        terms = self.slots.status.terms(request.user_class)
        admitted = self._admits(request, terms)
        if admitted:
            bid = (
                max(terms.ask or 0.0, request.worth - request.slope * terms.others)
                if self._rules.priced
                else 0.0
            )
            displaced = self.slots.admit(request.user, Holder(group, request.user_class, request.weight, bid))
            if displaced:
                user, holder = displaced
                yield Moved(user=user, provider=None, displaced=True)
                yield Send(holder.group, Displaced(user=user, status=self._tell(holder.group)))
            yield Moved(user=request.user, provider=self._name)
        yield Send(group, Verdict(user=request.user, admitted=admitted, status=self._tell(group)))

    def _release(self, group: str, request: Release) -> Effects:
        holder = self.slots.holders.get(request.user)
        if request.outcome != "stayed" and holder and holder.group == group:
            self.slots.vacate(request.user)
            if request.outcome == "local":
                yield Moved(user=request.user, provider=None)
        yield Send(group, Released(user=request.user, status=self._tell(group)))
        yield from self._drop_leavers({(group, request.user)})

    def _drop_leavers(self, done: Set[tuple[str, int]]) -> list[Send]:
        hold_ends = bool(self._leavers) and self._leavers[0] in done
        self._leavers = [leaver for leaver in self._leavers if leaver not in done]
        return self._grant_hold() if hold_ends and self._leavers else []

    def _grant_hold(self) -> list[Send]:
        group, user = self._leavers[0]
        return [Send(group, Holding(user=user, status=self._tell(group)))]

    def _tell(self, group: str) -> Status:
        self._told[group] = self.slots.status
        return self._told[group]

    def _updates(self) -> Iterator[Send]:
        """Write only to groups that think too little of joining here, or too well of staying."""
        now = self.slots.status
        for group, told in self._told.items():
            if told is now:
                continue
            holds = any(holder.group == group for holder in self.slots.holders.values())
            pairs = ((told.human, now.human), (told.machine, now.machine))
            staying_is_worse = now.load > told.load or any(new.rent > old.rent for old, new in pairs)
            if (holds and staying_is_worse) or any(_joining_is_better(old, new) for old, new in pairs):
                yield Send(group, Update(status=self._tell(group)))


def _joining_is_better(old: Terms, new: Terms) -> bool:
    return new.ask is not None and (old.ask is None or new.ask < old.ask or new.others < old.others)

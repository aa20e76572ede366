"""The provider's side of scheduling, shared by ESs and UAVs. It alone grants its slots."""

from collections.abc import Iterator, Set

from ..actor import Effects, Send, Unexpected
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
from ..steps import StepName
from .slots import Holder, Slots


class Provider:
    """It never has more holders than slots, and judges each join on its true load.

    A user who wants to leave first asks for a hold. Holds are granted one at a time, in order of asking, and
    while one is open the load does not fall. So that user knows that staying is no better than it was told.
    """

    def __init__(self, name: str, site: str, slots: int, rules: Admission) -> None:
        self._name, self._site, self._rules = name, site, rules
        self.slots = Slots(slots, rules)
        self._told: dict[str, Status] = {}
        self._leavers: list[tuple[str, int]] = []
        """Users who want to leave, in order of asking. The first one has the hold."""
        self._waiting: list[tuple[str, Join]] = []
        self._orphans: set[int] = set()
        """Users of lost groups. Freeing their slots lowers the load, so it waits until no hold is open."""
        self._cut_off = False

    def on_step(self, step: StepName) -> Effects:
        if step == "pass" and self._rules.part.hears_updates:
            return self._updates()
        if step == "report":
            return [Serving(site=self._site, slots=self.slots.count, users=tuple(self.slots.holders))]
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
        self._orphans |= {user for user, holder in self.slots.holders.items() if holder.group in gone}
        self._waiting = [join for join in self._waiting if not self._cut_off and join[0] not in gone]
        self._told = {group: status for group, status in self._told.items() if group not in gone}
        yield from self._drop_leavers({leaver for leaver in self._leavers if leaver[0] in gone})

    def _admits(self, request: Join, terms: Terms) -> bool:
        """The guard: the user's reason to move must hold on the true load, not on what it last heard."""
        if terms.ask is None:
            return False
        utility = request.worth - request.slope * terms.others - terms.ask
        return request.least is None or utility > request.least

    def _join(self, group: str, request: Join) -> Effects:
        user, slots = request.user, self.slots
        outbid = slots.outbid_by(request.user_class)
        terms = slots.status.terms(request.user_class)
        admitted = self._admits(request, terms)
        lightens = admitted and outbid is not None and request.weight < slots.holders[outbid].weight
        if lightens and self._leavers:
            yield from self._put_off(group, request)
            return
        if admitted:
            loser = None if outbid is None else slots.holders[outbid]
            slots.admit(user, Holder(group, request.user_class, request.weight, request.worth, request.slope))
            if outbid is not None and loser and outbid not in self._orphans:
                yield Send(loser.group, Displaced(user=outbid, status=self._tell(loser.group)))
            yield Moved(user=user, provider=self._name, displaced=outbid, price=terms.ask or 0.0)
        yield Send(group, Verdict(user=user, admitted=admitted, status=self._tell(group)))

    def _put_off(self, group: str, request: Join) -> list[Send]:
        """A hold promises that the load does not fall, so this join cannot be granted now.

        The joiner may have a hold elsewhere. If all such joins waited they could deadlock, and if all were
        refused they could retry for ever. So only a lower number waits for a higher one.
        """
        if request.user < self._leavers[0][1]:
            self._waiting.append((group, request))
            return []
        # The next pass tells the group that it may try again.
        closed = Terms(others=self.slots.status.load, ask=None, free=0)
        self._told[group] = self.slots.status.model_copy(update={request.user_class: closed})
        return [Send(group, Verdict(user=request.user, admitted=False, status=self._told[group]))]

    def _release(self, group: str, request: Release) -> Effects:
        holder = self.slots.holders.get(request.user)
        if request.outcome != "stayed" and holder and holder.group == group:
            self.slots.vacate(request.user)
            if request.outcome == "local":
                yield Moved(user=request.user, provider=None)
        yield Send(group, Released(user=request.user, status=self._tell(group)))
        yield from self._drop_leavers({(group, request.user)})

    def _drop_leavers(self, done: Set[tuple[str, int]]) -> Effects:
        queue = [leaver for leaver in self._leavers if leaver not in done]
        if self._leavers and self._leavers[0] not in done:
            self._leavers = queue
            return
        # No hold is open now, so what would lower the load can be done: it misleads no user who is leaving.
        self._leavers, waiting, self._waiting = [], self._waiting, []
        for user in self._orphans & self.slots.holders.keys():
            self.slots.vacate(user)
        self._orphans.clear()
        for group, request in waiting:
            yield from self._join(group, request)
        self._leavers = queue
        if queue:
            yield from self._grant_hold()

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
            if (holds and now.load > told.load) or any(_joining_is_better(old, new) for old, new in pairs):
                yield Send(group, Update(status=self._tell(group)))


def _joining_is_better(old: Terms, new: Terms) -> bool:
    return new.ask is not None and (old.ask is None or new.ask < old.ask or new.others < old.others)

"""The provider's side of scheduling, shared by ESs and UAVs. It alone grants its slots."""

from collections.abc import Set

from ..actor import Effect, Effects, Send, Unexpected
from ..facts import Moved, Serving
from ..messages import AnyMessage
from ..messages.scheduling import (
    Displaced,
    Hold,
    Holding,
    Inquiry,
    Join,
    Quote,
    Release,
    Released,
    Terms,
    Verdict,
)
from ..profiles import Admission
from ..steps import Brief, Service, StepName
from .news import News
from .slots import Holder, Slots


class Provider:
    """It never has more holders than slots, and judges each join on its true load.

    A user who wants to leave first asks for a hold. Holds are granted one at a time, in order of asking, and
    while one is open the load does not fall. So that user knows that staying is no better than it was told.
    """

    def __init__(self, name: str, site: str, slots: int, rules: Admission) -> None:
        self._name, self._site, self._slots_when_open = name, site, slots
        self.slots = Slots(slots, rules)
        self._news = News(self.slots, rules.part.hears_updates)
        self._leavers: list[tuple[str, int]] = []
        """Users who want to leave, in order of asking. The first one has the hold."""
        self._waiting: list[tuple[str, Join]] = []
        self._turned_away: set[str] = set()
        """Groups with a user who was refused only because of the open hold."""
        self._orphans: set[int] = set()
        """Users of lost groups. Freeing their slots lowers the load, so it waits until no hold is open."""
        self._cut_off = False

    def on_step(self, step: StepName, brief: Brief | None = None) -> Effects:
        if isinstance(brief, Service):
            yield from self._resize(self._slots_when_open if brief.open else 0)
            yield from self._news.plan()
        elif step in ("count", "tally", "report"):
            yield Serving(site=self._site, slots=self.slots.count, users=tuple(self.slots.holders))

    def on_message(self, group: str, message: AnyMessage) -> Effects:
        if self._cut_off:
            return ()
        effects: list[Effect]
        match message:
            case Join():
                effects = self._join(group, message)
            case Inquiry():
                effects = [Send(group, Quote(user=message.user, status=self._news.tell(group)))]
            case Hold():
                self._leavers.append((group, message.user))
                effects = [self._grant_hold()] if len(self._leavers) == 1 else []
            case Release():
                effects = [*self._release(group, message)]
            case _:
                raise Unexpected
        effects += self._news.plan()
        return effects

    def on_timer(self) -> Effects:
        return self._news.on_timer()

    def on_lost(self, actors: Set[str]) -> Effects:
        """Free the slots of lost groups. Users reach a UAV through its site, so without it nobody stays."""
        self._cut_off = self._cut_off or self._site in actors
        gone = set(self._news.told) | {group for group, _ in self._leavers} if self._cut_off else actors
        self._orphans |= {user for user, holder in self.slots.holders.items() if holder.group in gone}
        self._waiting = [join for join in self._waiting if not self._cut_off and join[0] not in gone]
        self._news.forget(gone)
        yield from self._drop_leavers({leaver for leaver in self._leavers if leaver[0] in gone})
        yield from self._news.plan()

    def _resize(self, count: int) -> Effects:
        """Closing breaks no hold's promise: it takes the slot of the user who has the hold too."""
        if count > self.slots.count:
            self._news.owe(self._news.told.keys())
        for user, holder in self.slots.resize(count).items():
            if user not in self._orphans:
                yield Send(holder.group, Displaced(user=user, status=self._news.tell(holder.group)))

    def _admits(self, request: Join, terms: Terms) -> bool:
        """The guard: the user's reason to move must hold on the true load, not on what it last heard."""
        if (ask := terms.ask) is None:
            return False
        return request.least is None or request.worth - request.slope * terms.others - ask > request.least

    def _join(self, group: str, request: Join) -> list[Effect]:
        user, user_class, slots, tell = request.user, request.user_class, self.slots, self._news.tell
        terms = slots.status.terms(user_class)
        if not self._admits(request, terms):
            return [Send(group, Verdict(user=user, admitted=False, status=tell(group)))]
        outbid = slots.outbid_by(user_class)
        loser = None if outbid is None else slots.holders[outbid]
        if loser and self._leavers and request.weight < loser.weight:
            return self._put_off(group, request)
        slots.admit(user, Holder(group, user_class, request.weight, request.worth, request.slope))
        effects: list[Effect] = []
        if outbid is not None and loser and outbid not in self._orphans:
            effects.append(Send(loser.group, Displaced(user=outbid, status=tell(loser.group))))
        effects.append(Moved(user=user, provider=self._name, displaced=outbid, price=terms.ask or 0.0))
        effects.append(Send(group, Verdict(user=user, admitted=True, status=tell(group))))
        return effects

    def _put_off(self, group: str, request: Join) -> list[Effect]:
        """The join would lower the load, and the open hold promises that it does not fall."""
        if self._may_wait(request.user):
            self._waiting.append((group, request))
            return []
        self._turned_away.add(group)
        status = self._news.tell(group)
        return [Send(group, Verdict(user=request.user, admitted=False, busy=True, status=status))]

    def _may_wait(self, user: int) -> bool:
        """Only a lower number waits for a higher one.

        The joiner may have a hold elsewhere. If all such joins waited they could deadlock, and if all were
        refused they could retry for ever.
        """
        return user < self._leavers[0][1]

    def _release(self, group: str, request: Release) -> Effects:
        holder = self.slots.holders.get(request.user)
        if request.outcome != "stayed" and holder and holder.group == group:
            self.slots.vacate(request.user)
            if request.outcome == "local":
                yield Moved(user=request.user, provider=None)
        yield Send(group, Released(user=request.user, status=self._news.tell(group)))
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
        self._news.owe(self._turned_away)
        self._turned_away.clear()
        for group, request in waiting:
            yield from self._join(group, request)
        self._leavers = queue
        if queue:
            yield self._grant_hold()

    def _grant_hold(self) -> Send:
        group, user = self._leavers[0]
        return Send(group, Holding(user=user, status=self._news.tell(group)))

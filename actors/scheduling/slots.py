"""A provider's slots: who holds them, and on what terms another user can get one."""

from typing import NamedTuple

from ..messages.scheduling import Status, Terms
from ..profiles import Admission
from ..record import UserClass
from .pricing import pricing_under


class Holder(NamedTuple):
    """A user who has a slot, with what its join said."""

    group: str
    user_class: UserClass
    weight: float
    worth: float
    slope: float

    def bid(self, load: float) -> float:
        """What its slot is worth to it at this load, its own weight included."""
        return self.worth - self.slope * (load - self.weight)


class Slots:
    """`status` always gives the terms for the present holders. A user who meets them can be admitted."""

    def __init__(self, count: int, rules: Admission) -> None:
        self._rules, self._sells_taken_slots = rules, pricing_under(rules).sells_taken_slots
        self.holders: dict[int, Holder] = {}
        self._outbid: dict[UserClass, int] = {}
        self.resize(count)

    def resize(self, count: int) -> dict[int, Holder]:
        """To no slots, or to its usual number. Returns the holders who lose theirs."""
        self.count = count
        self._caps: dict[UserClass, int] = {
            "human": count - int(count * self._rules.reserved_for_machines + 1e-9),
            "machine": count - int(count * self._rules.reserved_for_humans + 1e-9),
        }
        self._reserves = min(self._caps.values()) < count
        """If not, both classes have the same terms."""
        evicted, self.holders = ({}, self.holders) if count else (self.holders, {})
        self._post_terms()
        return evicted

    def outbid_by(self, user_class: UserClass) -> int | None:
        """The holder whom a newcomer of this class would displace, if any."""
        return self._outbid.get(user_class)

    def admit(self, user: int, holder: Holder) -> None:
        """Seat a user who has met the terms, in place of the holder that it outbids."""
        if (outbid := self.outbid_by(holder.user_class)) is not None:
            del self.holders[outbid]
        self.holders[user] = holder
        self._post_terms()

    def vacate(self, user: int) -> None:
        del self.holders[user]
        self._post_terms()

    def _post_terms(self) -> None:
        holders = self.holders.values()
        load = sum([holder.weight for holder in holders])
        self.groups = {holder.group for holder in holders}
        """Those that have a holder."""
        self._outbid.clear()
        human = self._terms("human", load)
        if self._reserves:
            machine = self._terms("machine", load)
        else:
            machine = human
            if "human" in self._outbid:
                self._outbid["machine"] = self._outbid["human"]
        self.status = Status(load=load, human=human, machine=machine)

    def _terms(self, user_class: UserClass, load: float) -> Terms:
        holders, cap = self.holders, self._caps[user_class]
        own = [user for user, holder in holders.items() if holder.user_class == user_class]
        free = min(self.count - len(holders), cap - len(own))
        if free > 0:
            return Terms(others=load, ask=0.0, free=free)
        # A class that has all the slots it may have displaces only its own.
        rivals = own if len(own) >= cap else holders
        if not rivals or not self._sells_taken_slots:
            return Terms(others=load, ask=None, free=0)
        bid, outbid = min([(holders[user].bid(load), user) for user in rivals])
        self._outbid[user_class] = outbid
        return Terms(others=load - holders[outbid].weight, ask=max(0.0, bid), free=0)

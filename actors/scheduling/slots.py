"""A provider's slots: who holds them, and on what terms another user can get one."""

from typing import NamedTuple

from ..messages.scheduling import Status, Terms
from ..profiles import Admission
from ..record import UserClass


class Holder(NamedTuple):
    group: str
    user_class: UserClass
    weight: float
    bid: float


class Slots:
    def __init__(self, count: int, rules: Admission) -> None:
        self.count, self._rules = count, rules
        self.holders: dict[int, Holder] = {}
        self.floor = 0.0
        """The price of a free slot. Each departure lifts it, so that users cannot come and go for ever."""
        self._caps: dict[UserClass, int] = {
            "human": count - int(count * rules.reserved_for_machines + 1e-9),
            "machine": count - int(count * rules.reserved_for_humans + 1e-9),
        }
        self._status: Status | None = None

    @property
    def status(self) -> Status:
        if self._status is None:
            load = sum(holder.weight for holder in self.holders.values())
            human = self._terms("human", load)
            reserved = min(self._caps.values()) < self.count
            machine = self._terms("machine", load) if reserved else human
            self._status = Status(load=load, human=human, machine=machine)
        return self._status

    def admit(self, user: int, holder: Holder) -> tuple[int, Holder] | None:
        """Seat a user who has met the terms. Returns whom that displaced."""
        lowest = None if self.status.terms(holder.user_class).free else self._lowest(holder.user_class)
        displaced = None if lowest is None else (lowest, self.holders.pop(lowest))
        self.holders[user] = holder
        self._status = None
        return displaced

    def vacate(self, user: int) -> None:
        del self.holders[user]
        if self._rules.priced:
            self.floor += self._rules.epsilon / 10
        self._status = None

    def _terms(self, user_class: UserClass, load: float) -> Terms:
        free = min(self.count - len(self.holders), self._caps[user_class] - len(self._of(user_class)))
        if free > 0:
            return Terms(others=load, ask=self.floor, rent=self.floor, free=free)
        lowest = self._lowest(user_class)
        if lowest is None or not self._rules.priced:
            return Terms(others=load, ask=None, rent=0.0, free=0)
        holder = self.holders[lowest]
        rent = max(holder.bid, self.floor)
        return Terms(others=load - holder.weight, ask=rent + self._rules.bid_step, rent=rent, free=0)

    def _of(self, user_class: UserClass) -> list[int]:
        return [user for user, holder in self.holders.items() if holder.user_class == user_class]

    def _lowest(self, user_class: UserClass) -> int | None:
        """The holder whom a newcomer would displace. A class that is at its cap displaces its own."""
        own = self._of(user_class)
        rivals = own if len(own) >= self._caps[user_class] else list(self.holders)
        return min(rivals, key=lambda user: (self.holders[user].bid, user), default=None)

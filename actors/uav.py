"""The UAV: it stays on its vehicle until it is launched, then serves users at one site."""

from collections.abc import Set

from .actor import Actor, Effects, Send, Unexpected
from .messages import AnyMessage
from .messages.market import Launch, Listing, OffStation, OnStation
from .profiles import UavProfile
from .scheduling.provider import Provider
from .steps import Brief, Station, StepName


class Uav(Actor):
    """It has no slot to give until it is launched, and then as many as its vehicle said.

    In a world with time it has them only while it is on station, and they are free again in each timeslot.
    """

    def __init__(self, name: str, profile: UavProfile) -> None:
        super().__init__(name)
        self._profile = profile

    def on_open(self, round_number: int) -> None:
        self._provider: Provider | None = None
        self._orders: dict[str, Launch] = {}
        self._site: str | None = None
        self._lost: set[str] = set()

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        if step == "advance":
            if isinstance(brief, Station) and brief.slots is not None:
                return self._advance(Launch(site=brief.site, slots=brief.slots))
            return self._advance(self._orders.get(brief.site) if isinstance(brief, Station) else None)
        return self._provider.on_step(step, brief) if self._provider else ()

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        if self._provider:
            return self._provider.on_message(sender, message)
        if not isinstance(message, Launch):
            raise Unexpected
        if message.window:
            self._orders[message.site] = message
            return ()
        return self._advance(message)

    def on_timer(self, name: str) -> Effects:
        return self._provider.on_timer() if self._provider else ()

    def on_lost(self, actors: Set[str]) -> Effects:
        self._lost |= actors
        return self._provider.on_lost(actors) if self._provider else ()

    def _advance(self, order: Launch | None) -> Effects:
        profile, old, self._site = self._profile, self._site, order.site if order else None
        self._provider = Provider(self.name, order.site, order.slots, profile.admission) if order else None
        if old and old != self._site:
            yield Send(old, OffStation())
        if order and old != self._site:
            listing = Listing(
                slots=order.slots,
                compute_hz=profile.compute_hz,
                cost_per_cycle=profile.cost_per_cycle,
                airborne=True,
            )
            yield Send(order.site, OnStation(listing=listing))
        if self._provider and self._lost:
            yield from self._provider.on_lost(self._lost)

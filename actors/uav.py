"""The UAV: it stays on its vehicle until it is launched, then serves users at one site."""

from collections.abc import Set

from .actor import Actor, Effects, Send, Unexpected
from .messages import AnyMessage
from .messages.market import Launch, Listing, OnStation
from .profiles import UavProfile
from .scheduling.provider import Provider
from .steps import Brief, StepName


class Uav(Actor):
    """It has no slot to give until it is launched, and then as many as its vehicle said."""

    def __init__(self, name: str, profile: UavProfile) -> None:
        super().__init__(name)
        self._profile = profile

    def on_open(self, round_number: int) -> None:
        self._provider: Provider | None = None

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        return self._provider.on_step(step, brief) if self._provider else ()

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        if self._provider:
            return self._provider.on_message(sender, message)
        if not isinstance(message, Launch):
            raise Unexpected
        profile = self._profile
        self._provider = Provider(self.name, message.site, message.slots, profile.admission)
        listing = Listing(
            slots=message.slots,
            compute_hz=profile.compute_hz,
            cost_per_cycle=profile.cost_per_cycle,
            airborne=True,
        )
        return [Send(message.site, OnStation(listing=listing))]

    def on_timer(self, name: str) -> Effects:
        return self._provider.on_timer() if self._provider else ()

    def on_lost(self, actors: Set[str]) -> Effects:
        return self._provider.on_lost(actors) if self._provider else ()

"""Holds one market between real actors, with no network: each message goes straight to its receiver."""

from collections import deque
from collections.abc import Mapping

from ....actors.actor import Actor, CancelTimer, Effects, Send, SetTimer
from ....actors.facts import Fact
from ....actors.steps import Brief, StepName
from ....edge.delivery.timers import Timers


class DirectDelivery:
    """Messages arrive once each, in the order in which they were sent, and take no time."""

    def __init__(self, actors: Mapping[str, Actor], round_number: int = 1) -> None:
        self.actors = actors
        self.facts: list[tuple[str, Fact]] = []
        self.sent: list[tuple[str, Send]] = []
        """Every message with its sender. One for an actor that is not here goes no further."""
        self.under_way = deque[tuple[str, Send]]()
        self._timers, self._now_s = Timers(), 0.0
        for actor in actors.values():
            actor.on_open(round_number)

    def step(self, name: StepName, briefs: Mapping[str, Brief] | None = None) -> None:
        """Give every actor the step, and deliver messages until none is left."""
        for actor in self.actors.values():
            self.post(actor.name, actor.on_step(name, briefs.get(actor.name) if briefs else None))
        while self.under_way or self._timers:
            if self.under_way:
                self.deliver()
            else:  # Messages take no time here, so a timer runs out only when none is left.
                self._now_s = self._timers.deadline
                owner, timer = self._timers.pop()
                self.post(owner, self.actors[owner].on_timer(timer))

    def deliver(self) -> None:
        sender, (receiver, message) = self.under_way.popleft()
        if receiver in self.actors:
            self.post(receiver, self.actors[receiver].on_message(sender, message))

    def post(self, actor: str, effects: Effects) -> None:
        for effect in effects:
            if isinstance(effect, Send):
                self.sent.append((actor, effect))
                self.under_way.append((actor, effect))
            elif isinstance(effect, SetTimer):
                self._timers.set((actor, effect.name), self._now_s + effect.after_s)
            elif isinstance(effect, CancelTimer):
                self._timers.cancel((actor, effect.name))
            else:
                self.facts.append((actor, effect))

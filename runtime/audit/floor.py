"""Holds one market between real actors, with no network: each message goes straight to its receiver."""

from collections import deque
from collections.abc import Mapping

from ...actors.actor import Actor, Effects, Send
from ...actors.cues import Brief, StepName
from ...actors.facts import Fact


class Floor:
    def __init__(self, actors: Mapping[str, Actor], round_number: int = 1) -> None:
        self.actors = actors
        self.facts: list[tuple[str, Fact]] = []
        self.sent: list[tuple[str, Send]] = []
        """Every message with its sender. One for an actor that is not on the floor goes no further."""
        self.under_way = deque[tuple[str, Send]]()
        for actor in actors.values():
            actor.on_open(round_number)

    def step(self, name: StepName, briefs: Mapping[str, Brief] | None = None) -> None:
        """Give every actor the step, and deliver messages until none is left."""
        for actor in self.actors.values():
            self.post(actor.name, actor.on_step(name, briefs.get(actor.name) if briefs else None))
        while self.under_way:
            self.deliver()

    def deliver(self) -> None:
        sender, (receiver, message) = self.under_way.popleft()
        if receiver in self.actors:
            self.post(receiver, self.actors[receiver].on_message(sender, message))

    def post(self, actor: str, effects: Effects) -> None:
        for effect in effects:
            if isinstance(effect, Send):
                self.sent.append((actor, effect))
                self.under_way.append((actor, effect))
            else:
                self.facts.append((actor, effect))

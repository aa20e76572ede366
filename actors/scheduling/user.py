"""One user: where it computes, and what its group's latest news makes each provider worth to it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..cues import Task
from ..messages.scheduling import Status
from .scheduler import Option
from .utility import Link

Views = Mapping[str, Status]


@dataclass
class User:
    task: Task
    weight: float
    links: dict[str, Link] = field(default_factory=dict)
    provider: str | None = None
    waits_for: str | None = None
    """The provider that owes it an answer. A user has one request open at a time."""
    holds: str | None = None
    """The provider whose departures it holds up."""
    may_move: bool = True

    def current(self, views: Views) -> Option:
        if self.provider is None:
            return self._local()
        return self._at(self.provider, views[self.provider].load - self.weight, 0.0)

    def others(self, views: Views) -> list[Option]:
        """The feasible actions of (23), without the current one."""
        options = [] if self.provider is None else [self._local()]
        user_class = self.task.user_class
        for provider in self.links:
            terms = views[provider].terms(user_class)
            if terms.ask is not None and provider != self.provider:
                options.append(self._at(provider, terms.others, terms.ask))
        return options

    def _at(self, provider: str, others: float, price: float) -> Option:
        link = self.links[provider]
        latency_s = link.alone_s + link.slope_s * others
        in_time = latency_s <= (self.task.deadline_s or math.inf)
        return Option(provider, link.alone - link.slope * others - price, latency_s, in_time)

    def _local(self) -> Option:
        latency_s = self.task.cycles / self.task.local_hz
        return Option(None, 0.0, latency_s, latency_s <= (self.task.deadline_s or math.inf))

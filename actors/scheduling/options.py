"""The options of a user, as a scheduler is shown them."""

import math
from collections.abc import Container, Mapping
from random import Random

from ..plugins import blamed_on
from ..profiles import Admission
from ..steps import Task
from .best_response import BestResponse, Move
from .expectations import Expectations
from .prospects import Prospect
from .scheduler import Option, Scheduler


class Chooser:
    """What the users of one group choose by: its scheduler, and what it has heard of the providers."""

    def __init__(
        self, expected: Expectations, scheduler: Scheduler | BestResponse, rules: Admission, rng: Random
    ) -> None:
        self.expected, self._scheduler, self._rng = expected, scheduler, rng
        self._name, self.max_moves = rules.scheduler, rules.max_moves
        self.best_response = scheduler if isinstance(scheduler, BestResponse) else None

    def choose(
        self,
        task: Task,
        weight: float,
        own: str | None,
        prospects: Mapping[str, Prospect],
        but: Container[str],
    ) -> Move | None:
        """Where the user wants to go, or None if it stays. The options are the feasible actions of (23)."""
        assert not isinstance(self._scheduler, BestResponse)
        current, others, terms = _local(task), [], self.expected.as_heard(task.user_class)
        if own is not None:
            others.append(current)
            current = option_at(task, own, prospects[own], self.expected.heard[own].load - weight, 0.0)
        for provider, prospect in prospects.items():
            if provider in terms and provider != own and provider not in but:
                others.append(option_at(task, provider, prospect, *terms[provider]))
        if not others:
            return None
        with blamed_on(self._name):
            target = self._scheduler.choose(current, tuple(others), self._rng)
            if target != current and target not in others:
                raise ValueError(f"choose() must return one of the options that it was given, not {target}")
        return None if target == current else Move(target.provider)


def option_at(task: Task, provider: str, prospect: Prospect, others: float, price: float) -> Option:
    latency_s = prospect.alone_s + prospect.slope_s * others
    in_time = latency_s <= (task.deadline_s or math.inf)
    return Option(provider, prospect.utility(others) - price, latency_s, in_time)


def _local(task: Task) -> Option:
    latency_s = task.cycles / task.local_hz
    return Option(None, 0.0, latency_s, latency_s <= (task.deadline_s or math.inf))

"""Asks vehicles for routes, and never asks the same question twice."""

from collections.abc import Sequence
from typing import Any

from ..messages.market import Plan
from .auction import NO_ROUTE, Dialogue, PlanQuestion


class RouteMemory:
    """A plan depends on the vehicle and the margins alone, so an earlier answer is as good as a new one."""

    def __init__(self, remember: bool = True) -> None:
        self._remember = remember
        self._known: dict[tuple[str, tuple[tuple[str, float], ...]], Plan] = {}

    def ask(self, questions: Sequence[PlanQuestion]) -> Dialogue[list[Plan]]:
        plans: list[Any] = [
            self._known.get((asked.vehicle, asked.margins)) if asked.margins else NO_ROUTE
            for asked in questions
        ]
        if new := [place for place, plan in enumerate(plans) if plan is None]:
            for place, answer in zip(new, (yield [questions[place] for place in new]), strict=True):
                plans[place] = answer
                if self._remember:
                    self._known[questions[place].vehicle, questions[place].margins] = answer
        return plans

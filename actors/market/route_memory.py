"""Asks vehicles for routes, and never asks the same question twice."""

from collections.abc import Sequence

from ..messages.market import Plan
from .auction import NO_ROUTE, Dialogue, PlanQuestion


class RouteMemory:
    """A plan depends on the vehicle and the margins alone, so an earlier answer is as good as a new one."""

    def __init__(self, remember: bool = True) -> None:
        self._remember = remember
        self._known: dict[tuple[str, tuple[tuple[str, float], ...]], Plan] = {}

    def ask(self, questions: Sequence[PlanQuestion]) -> Dialogue[list[Plan]]:
        plans = [self._known.get(asked[:2]) if asked.margins else NO_ROUTE for asked in questions]
        new = [asked for asked, plan in zip(questions, plans, strict=True) if plan is None]
        answers = (yield new) if new else ()
        if self._remember:
            self._known.update(zip((asked[:2] for asked in new), answers, strict=True))
        told = iter(answers)
        return [plan or next(told) for plan in plans]

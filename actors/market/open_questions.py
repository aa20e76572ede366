"""Turns an auction's questions into messages, and the answering messages back into its answers."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..actor import Send, Unexpected
from ..messages.market import ClockAnswer, ClockCall, Plan, PlanAnswer, PlanRequest
from ..plugins import blamed_on
from .auction import NO_ROUTE, Award, ClockQuestion, Dialogue, PlanQuestion, Question


class OpenQuestions:
    """Drives one attempt at an auction. It waits for all its answers, so their order decides nothing."""

    def __init__(self, name: str, regions: Dialogue[list[list[Award]]], numbers: Iterator[int]) -> None:
        self._name, self._dialogue, self._numbers = name, regions, numbers
        self._asked: Sequence[Question] | None = None
        self._open: dict[tuple[str, int], Question] = {}
        self._answers: dict[Question, Plan | bool] = {}
        self.awards: list[Award] | None = None

    def advance(self) -> list[Send]:
        """Once every open question is answered, resume the auction until it asks more or ends."""
        sends: list[Send] = []
        while not self._open and self.awards is None:
            # A question about no ESs is not sent, since its vehicle may have no catalogue to plan from.
            answers: Any = self._asked and [self._answers.get(asked, NO_ROUTE) for asked in self._asked]
            self._answers = {}
            with blamed_on(self._name):
                try:
                    self._asked = self._dialogue.send(answers)
                except StopIteration as end:
                    self.awards = [award for region in end.value for award in region]
                else:
                    sends = [self._put(asked) for asked in dict.fromkeys(self._asked) if asked[1] != ()]
        return sends

    def hear(self, sender: str, answer: PlanAnswer | ClockAnswer) -> None:
        """An answer to no open question belongs to an attempt that was broken off, and is ignored."""
        match self._open.get((sender, answer.question)), answer:
            case None, _:
                return
            case ClockQuestion() as asked, ClockAnswer(stays=stays):
                self._answers[asked] = stays
            case PlanQuestion() as asked, PlanAnswer(plan=plan):
                # A route that repeats a stop, or takes one that was not on offer, counts as none.
                offered = dict(asked.margins).keys() & plan.stops
                self._answers[asked] = plan if len(offered) == len(plan.stops) else NO_ROUTE
            case _:
                raise Unexpected
        del self._open[sender, answer.question]

    def _put(self, question: Question) -> Send:
        number = next(self._numbers)
        self._open[question[0], number] = question
        if isinstance(question, ClockQuestion):
            return Send(question.party, ClockCall(question=number, price=question.price))
        request = PlanRequest(
            question=number, probe=question.probe, margins=dict(question.margins), style=question.style
        )
        return Send(question.vehicle, request)

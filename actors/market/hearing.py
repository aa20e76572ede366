"""Turns an auction's questions into messages, and the answering messages back into its answers."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..actor import Send
from ..messages.market import ClockAnswer, ClockCall, PlanAnswer, PlanRequest
from ..plugins import blamed_on
from .auction import Award, ClockQuestion, Dialogue, Question


class Hearing:
    def __init__(self, name: str, dialogue: Dialogue[list[Award]], numbers: Iterator[int]) -> None:
        self._name, self._dialogue, self._numbers = name, dialogue, numbers
        self._asked: Sequence[Question] | None = None
        self._open: dict[tuple[str, int], Question] = {}
        self._answers: dict[Question, Any] = {}
        self.awards: list[Award] | None = None

    def advance(self) -> list[Send]:
        """Once every open question is answered, resume the auction until it asks more or ends."""
        sends: list[Send] = []
        while not self._open and self.awards is None:
            answers: Any = None if self._asked is None else [self._answers[asked] for asked in self._asked]
            self._answers = {}
            with blamed_on(self._name):
                try:
                    self._asked = self._dialogue.send(answers)
                except StopIteration as end:
                    self.awards = list(end.value)
                else:
                    sends = [self._put(question) for question in dict.fromkeys(self._asked)]
        return sends

    def hear(self, sender: str, answer: PlanAnswer | ClockAnswer) -> None:
        """An answer to no open question belongs to a hearing that was broken off, and is ignored."""
        question = self._open.pop((sender, answer.question), None)
        if question is not None:
            self._answers[question] = answer.plan if isinstance(answer, PlanAnswer) else answer.stays

    def _put(self, question: Question) -> Send:
        number = next(self._numbers)
        self._open[question[0], number] = question
        if isinstance(question, ClockQuestion):
            return Send(question.party, ClockCall(question=number, price=question.price))
        request = PlanRequest(
            question=number, probe=question.probe, margins=dict(question.margins), style=question.style
        )
        return Send(question.vehicle, request)

"""Turns an auction's questions into messages, and the answering messages back into its answers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..actor import Send, Unexpected
from ..messages.market import ClockAnswer, ClockCall, Plan, PlanAnswer, PlanRequest
from ..plugins import blamed_on
from .auction import NO_ROUTE, Award, ClockQuestion, Dialogue, PlanQuestion, Question
from .trips import Trips


class OpenQuestions:
    """Drives one attempt at an auction. It waits for all its answers, so their order decides nothing."""

    def __init__(
        self,
        name: str,
        regions: Dialogue[list[list[Award]]],
        numbers: Iterator[int],
        trips: Mapping[str, Trips],
    ) -> None:
        self._dialogue, self._numbers, self._trips = regions, numbers, trips
        self._guard = blamed_on(name)  # One for all, so that an auction cannot ask for ever.
        self._asked: Sequence[Question] | None = None
        self._open: dict[tuple[str, int], Question] = {}
        self._answers: dict[Question, Plan | bool] = {}
        self.awards: list[Award] | None = None

    @property
    def is_waiting(self) -> bool:
        return bool(self._open)

    def advance(self) -> list[Send]:
        """Once every open question is answered, resume the auction until it asks more or ends."""
        sends: list[Send] = []
        while not self._open and self.awards is None:
            answers: Any = self._asked and [self._answers.get(asked, NO_ROUTE) for asked in self._asked]
            self._answers = {}
            with self._guard:
                try:
                    self._asked = self._dialogue.send(answers)
                except StopIteration as end:
                    self.awards = [award for region in end.value for award in region]
                else:
                    sends = [self._put(asked) for asked in dict.fromkeys(self._asked) if _needs_asking(asked)]
        return sends

    def hear(self, sender: str, answer: PlanAnswer | ClockAnswer) -> None:
        """An answer to no open question belongs to an attempt that was broken off, and is ignored."""
        key = sender, answer.question
        if (asked := self._open.get(key)) is None:
            return
        if isinstance(asked, PlanQuestion) and isinstance(answer, PlanAnswer):
            self._answers[asked] = self._priced(asked, answer.plan.stops)
        elif isinstance(asked, ClockQuestion) and isinstance(answer, ClockAnswer):
            self._answers[asked] = answer.stays
        else:
            raise Unexpected
        del self._open[key]

    def _priced(self, asked: PlanQuestion, stops: tuple[str, ...]) -> Plan:
        """Only an answer's stops count. If they repeat, or were not on offer, there is no route."""
        if len(dict(asked.margins).keys() & stops) < len(stops):
            return NO_ROUTE
        tasks, windows = dict(asked.tasks), dict(asked.windows)
        return self._trips[asked.vehicle].plan(
            stops,
            [tasks[es] for es in stops] if tasks else (),
            [windows[es] for es in stops] if windows else (),
        )

    def _put(self, question: Question) -> Send:
        number = next(self._numbers)
        if isinstance(question, ClockQuestion):
            self._open[question.party, number] = question
            return Send(question.party, ClockCall(question=number, price=question.price))
        self._open[question.vehicle, number] = question
        request = PlanRequest(
            question=number,
            probe=question.probe,
            margins=dict(question.margins),
            style=question.style,
            tasks=dict(question.tasks),
            windows=dict(question.windows),
        )
        return Send(question.vehicle, request)


def _needs_asking(question: Question) -> bool:
    """A question about no ESs is not sent, since its vehicle may have no catalogue to plan from."""
    return isinstance(question, ClockQuestion) or bool(question.margins)

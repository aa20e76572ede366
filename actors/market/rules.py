"""What an auction may ask and award. A breach would stall the market or fail far from its cause."""

from collections import Counter
from collections.abc import Generator, Iterable, Sequence
from typing import Any

from .auction import Award, Book, ClockQuestion, Dialogue, PlanQuestion
from .uav_clock.book import OutlookBook


def within_the_rules(book: Book, dialogue: Dialogue[list[Award]]) -> Dialogue[list[Award]]:
    """The same dialogue, but one that raises `ValueError` at the first breach."""
    if not isinstance(dialogue, Generator):
        raise ValueError("clear() must be a generator, which yields questions and returns the awards")
    answers: Any = None
    while True:
        try:
            questions = list(dialogue.send(answers))
        except StopIteration as end:
            return _checked_awards(book, [award for award in map(Award._make, end.value) if award.plan.stops])
        for question in questions:
            _check_question(book, question)
        answers = yield questions


def _check_question(book: Book, question: object) -> None:
    if isinstance(question, PlanQuestion):
        _check_shortlisted(book, question.vehicle, (es for es, _ in question.margins))
    elif not isinstance(question, ClockQuestion):
        raise ValueError(f"a question is a PlanQuestion or a ClockQuestion, not {question!r}")
    elif question.party not in book.needs and question.party not in book.offers:
        raise ValueError(f"{question.party} is not in this market")


def _checked_awards(book: Book, awards: Sequence[Award]) -> list[Award]:
    for award in awards:
        _check_shortlisted(book, award.vehicle, award.plan.stops)
        if unpriced := [es for es in award.plan.stops if es not in award.prices]:
            raise ValueError(f"the award to {award.vehicle} has no price for {unpriced[0]}")
    signed = Counter(party for award in awards for party in (award.vehicle, *award.plan.stops))
    if isinstance(book, OutlookBook):
        signed = Counter(award.vehicle for award in awards)
    if twice := [party for party, times in signed.items() if times > 1]:
        raise ValueError(f"{twice[0]} is awarded more than once")
    return list(awards)


def _check_shortlisted(book: Book, vehicle: str, servers: Iterable[str]) -> None:
    if vehicle not in book.offers:
        raise ValueError(f"{vehicle} is not a vehicle in this market")
    if strangers := [es for es in servers if es not in book.shortlists[vehicle]]:
        raise ValueError(f"{strangers[0]} is not on the shortlist of {vehicle}")

"""What an auction may ask and award. A breach would stall the market or fail far from its cause."""

from collections import Counter
from collections.abc import Collection, Generator, Mapping, Sequence
from typing import Any

from .auction import Award, Book, ClockQuestion, Dialogue, PlanQuestion
from .uav_clock.book import OutlookBook

_Shortlists = Mapping[str, frozenset[str]]


def within_the_rules(book: Book, dialogue: Dialogue[list[Award]]) -> Dialogue[list[Award]]:
    """The same dialogue, but one that raises `ValueError` at the first breach."""
    if not isinstance(dialogue, Generator):
        raise ValueError("clear() must be a generator, which yields questions and returns the awards")
    answers: Any = None
    shortlists = {vehicle: frozenset(book.shortlists[vehicle]) for vehicle in book.offers}
    while True:
        try:
            questions = list(dialogue.send(answers))
        except StopIteration as end:
            awards = [award for award in map(Award._make, end.value) if award.plan.stops]
            return _checked_awards(book, shortlists, awards)
        for question in questions:
            _check_question(book, shortlists, question)
        answers = yield questions


def _check_question(book: Book, shortlists: _Shortlists, question: object) -> None:
    if isinstance(question, PlanQuestion):
        _check_shortlisted(shortlists, question.vehicle, dict(question.margins))
    elif not isinstance(question, ClockQuestion):
        raise ValueError(f"a question is a PlanQuestion or a ClockQuestion, not {question!r}")
    elif question.party not in book.needs and question.party not in book.offers:
        raise ValueError(f"{question.party} is not in this market")


def _checked_awards(book: Book, shortlists: _Shortlists, awards: Sequence[Award]) -> list[Award]:
    for award in awards:
        _check_shortlisted(shortlists, award.vehicle, award.plan.stops)
        if unpriced := [es for es in award.plan.stops if es not in award.prices]:
            raise ValueError(f"the award to {award.vehicle} has no price for {unpriced[0]}")
    signed = Counter(party for award in awards for party in (award.vehicle, *award.plan.stops))
    if isinstance(book, OutlookBook):
        signed = Counter(award.vehicle for award in awards)
    if twice := [party for party, times in signed.items() if times > 1]:
        raise ValueError(f"{twice[0]} is awarded more than once")
    return list(awards)


def _check_shortlisted(shortlists: _Shortlists, vehicle: str, servers: Collection[str]) -> None:
    if vehicle not in shortlists:
        raise ValueError(f"{vehicle} is not a vehicle in this market")
    if not shortlists[vehicle].issuperset(servers):
        stranger = next(es for es in servers if es not in shortlists[vehicle])
        raise ValueError(f"{stranger} is not on the shortlist of {vehicle}")

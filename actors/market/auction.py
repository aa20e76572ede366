"""What an auction sees, may ask, and returns."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

from ..messages.market import Need, Offer, Plan, Style

Result = TypeVar("Result")
NO_ROUTE = Plan()


@dataclass(frozen=True)
class Book:
    """One market. Prices are in cents a task. A clock auction's `bids` and `asks` are empty."""

    needs: Mapping[str, Need]
    offers: Mapping[str, Offer]
    bids: Mapping[str, float]
    asks: Mapping[str, float]
    shortlists: Mapping[str, Sequence[str]]
    """The ESs that each vehicle may be asked about."""
    bid_range: tuple[float, float]
    ask_range: tuple[float, float]
    price_step: float
    seed: int
    look_ahead: bool = True
    """`market.look_ahead`. Programs make a book without it, so it has a default."""
    parts: Mapping[str, Mapping[str, Need]] | None = None
    """In a world with time, the part of each need that each vehicle can reach and has the charge for."""

    def tasks_for(self, vehicle: str, es: str) -> int:
        """What the vehicle would serve there: the ES's need, or the part of it that the vehicle can carry."""
        if self.parts is not None:
            return self.parts[vehicle][es].tasks
        return min(self.needs[es].tasks, self.offers[vehicle].tasks)

    def tasks_by_stop(self, vehicle: str, plan: Plan) -> tuple[int, ...]:
        return tuple(self.tasks_for(vehicle, es) for es in plan.stops)


class PlanQuestion(NamedTuple):
    """Asks a vehicle for a route over pairs of ES and margin for a task. The answer is a `Plan`."""

    vehicle: str
    margins: tuple[tuple[str, float], ...]
    style: Style = "best"
    probe: bool = False
    """Whether it only serves to find a price, and so counts in that stage."""
    tasks: tuple[tuple[str, int], ...] = ()
    """Where trade is by the UAV, how many tasks each of those ESs would get."""
    windows: tuple[tuple[str, tuple[int, int]], ...] = ()
    """And in a world with time, when."""


class ClockQuestion(NamedTuple):
    """Asks an ES or a vehicle whether it stays at this price. The answer is a bool."""

    party: str
    price: float


Question = PlanQuestion | ClockQuestion
Dialogue = Generator[Sequence[Question], Sequence[Any], Result]
"""Yields questions that are sent out together, and is resumed with their answers in the same order."""


class Award(NamedTuple):
    """A route to sign: what each of its ESs pays for a task, and the vehicle's whole reward."""

    vehicle: str
    plan: Plan
    prices: Mapping[str, float]
    reward: float


class Auction(Protocol):
    """Anything that decides which routes are signed, and at what prices."""

    def clear(self, book: Book) -> Dialogue[list[Award]]:
        """Decide the routes to sign.

        It runs once for each region, all at the same time, and is started again if a participant is lost.
        Unless the class sets `serves_parts = True`, each need is cut to what the largest vehicle carries, and
        is on the shortlists only of those that can carry it whole.
        """
        ...


def tasks_on(book: Book, vehicle: str, plan: Plan) -> int:
    return sum(book.tasks_by_stop(vehicle, plan))


def takings(book: Book, vehicle: str, prices: Mapping[str, float]) -> float:
    return sum(price * book.tasks_for(vehicle, es) for es, price in prices.items())


def together(dialogues: Sequence[Dialogue[Result]]) -> Dialogue[list[Result]]:
    """Hold several dialogues at once, so that their questions share each wait."""
    results: dict[int, Result] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(dialogues)))
    while True:
        questions: list[Question] = []
        spans = {}
        for index, reply in replies.items():
            try:
                asked = dialogues[index].send(reply)
            except StopIteration as end:
                results[index] = end.value
            else:
                spans[index] = slice(len(questions), len(questions) + len(asked))
                questions += asked
        if not spans:
            return [results[index] for index in range(len(dialogues))]
        answers = yield questions
        replies = {index: answers[span] for index, span in spans.items()}

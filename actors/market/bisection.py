"""Phase 3 of Off-AIC2: the search for the price at which a winner would just still win."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .auction import Dialogue, Question

Probe = Callable[[float], Dialogue[bool]]


class Bracket(NamedTuple):
    """A price that wins and one that loses."""

    winning: float
    losing: float

    def middle(self, step: float) -> float | None:
        """None once they are close enough, or as close as two floats can be."""
        middle = (self.winning + self.losing) / 2
        return middle if abs(self.winning - self.losing) > step and middle not in self else None

    def after(self, price: float, wins: bool) -> "Bracket":
        return Bracket(price, self.losing) if wins else Bracket(self.winning, price)

    def narrowed(self, step: float, outcomes: Mapping[float, bool]) -> "Bracket":
        """Halved for as long as the outcome at its middle is known."""
        bracket = self
        while (middle := bracket.middle(step)) is not None and middle in outcomes:
            bracket = bracket.after(middle, outcomes[middle])
        return bracket


def bisect(wins_at: Probe, bracket: Bracket, step: float, depth: int) -> Dialogue[float]:
    """The winning end of the last bracket. `depth` halvings are under way at once, for either outcome.

    Only the probes on the path of a plain bisection decide anything, so the price is the same at any depth,
    even where winning is not monotone in the price.
    """
    outcomes: dict[float, bool] = {}
    probes: dict[float, tuple[Dialogue[bool], Sequence[Question]]] = {}

    def resume(price: float, probe: Dialogue[bool], answers: Any) -> None:
        try:
            probes[price] = probe, probe.send(answers)
        except StopIteration as end:
            outcomes[price] = end.value

    while wanted := _open_prices(bracket := bracket.narrowed(step, outcomes), step, depth, outcomes):
        if new := [price for price in wanted if price not in probes]:
            # One at a time, since a probe that is answered from memory may rule the others out.
            resume(new[0], wins_at(new[0]), None)
            continue
        answers = iter((yield [question for price in wanted for question in probes[price][1]]))
        for price in wanted:
            probe, questions = probes.pop(price)
            resume(price, probe, [next(answers) for _ in questions])
    return bracket.winning


def _open_prices(bracket: Bracket, step: float, depth: int, outcomes: Mapping[float, bool]) -> list[float]:
    """The prices that may be on the path, up to `depth` unknown outcomes from this narrowed bracket."""
    if (middle := bracket.middle(step)) is None:
        return []
    prices = [middle]
    for wins in (True, False) if depth > 1 else ():
        prices += _open_prices(
            bracket.after(middle, wins).narrowed(step, outcomes), step, depth - 1, outcomes
        )
    return prices

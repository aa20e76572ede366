"""Off-AIC2, the paper's Algorithm 2. It is individually rational and has no deficit. It is not truthful."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ..messages.market import Style
from .auction import Award, Book, Dialogue, takings, tasks_on, together
from .band import find_band
from .matching import Matching


@dataclass(frozen=True)
class OffAic2:
    style: Style = "best"
    shortcuts: bool = True
    """Remember routes, and end a probe once its outcome is known. Neither changes a price."""

    def clear(self, book: Book) -> Dialogue[list[Award]]:
        band = find_band(book)
        if band is None:
            return []
        matching = Matching(book, band, self.style, self.shortcuts)
        plans = yield from matching.in_waves()
        winners = [party for vehicle, plan in plans.items() for party in (vehicle, *plan.stops)]
        own = band.bids | band.asks
        searches = [
            _critical_price(partial(matching.wins, party), own[party], band.pivot, book.price_step)
            for party in winners
        ]
        critical = dict(zip(winners, (yield from together(searches)), strict=True))

        awards = []
        for vehicle, plan in plans.items():
            tasks = tasks_on(book, plan)
            prices = {es: critical[es] for es in plan.stops}
            # A critical ask need not cover the trip, so the reward is at least the whole cost.
            reward = max(critical[vehicle] * tasks, band.asks[vehicle] * tasks + plan.trip_cost)
            if reward <= takings(book, prices) + 1e-9:
                awards.append(Award(vehicle, plan, prices, reward))
        return awards


@dataclass(frozen=True)
class BlindOffAic2(OffAic2):
    """The offline stage of the paper's FUSION_NoST: routes are chosen by price and volume alone."""

    style: Style = "blind"


def _critical_price(
    wins_at: Callable[[float], Dialogue[bool]], winning: float, limit: float, step: float
) -> Dialogue[float]:
    """Phase 3: the price nearest to `limit` at which a party is still matched, by bisection."""
    if (yield from wins_at(limit)):
        return limit
    losing = limit
    while abs(winning - losing) > step and (middle := (winning + losing) / 2) not in (winning, losing):
        if (yield from wins_at(middle)):
            winning = middle
        else:
            losing = middle
    return winning

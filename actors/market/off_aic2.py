"""Off-AIC2, the paper's Algorithm 2. It is individually rational and has no deficit. It is not truthful."""

from dataclasses import dataclass
from functools import partial

from ..messages.market import Style
from .auction import Award, Book, Dialogue, takings, tasks_on, together
from .band import Band, find_band
from .bisection import Bracket, bisect
from .matching import Matching

_FEW_SEARCHES = 10
"""Looking ahead trades plans for waits. With more searches than this, planning takes the time."""


@dataclass(frozen=True)
class OffAic2:
    """Finds who may trade, matches vehicles with routes, and then searches for each winner's price."""

    serves_parts = True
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
        critical = yield from _critical_prices(book, band, matching, winners)

        awards = []
        for vehicle, plan in plans.items():
            tasks = tasks_on(book, vehicle, plan)
            prices = {es: critical[es] for es in plan.stops}
            # A critical ask need not cover the trip, so the reward is at least the whole cost.
            reward = max(critical[vehicle] * tasks, band.asks[vehicle] * tasks + plan.trip_cost)
            if reward <= takings(book, vehicle, prices) + 1e-9:
                awards.append(Award(vehicle, plan, prices, reward))
        return awards


@dataclass(frozen=True)
class BlindOffAic2(OffAic2):
    """The offline stage of the paper's FUSION_NoST: routes are chosen by price and volume alone."""

    style: Style = "blind"


def _critical_prices(
    book: Book, band: Band, matching: Matching, winners: list[str]
) -> Dialogue[dict[str, float]]:
    """Phase 3: for each winner, the price nearest to the pivot at which it is still matched."""
    at_pivot = yield from together([matching.wins(party, band.pivot) for party in winners])
    contested = [party for party, wins in zip(winners, at_pivot, strict=True) if not wins]
    ahead, own = book.look_ahead and len(contested) <= _FEW_SEARCHES, band.bids | band.asks
    searches = [
        bisect(
            partial(matching.wins, party, guess=ahead),
            Bracket(own[party], band.pivot),
            book.price_step,
            depth=2 if ahead else 1,
        )
        for party in contested
    ]
    prices = yield from together(searches)
    return dict.fromkeys(winners, band.pivot) | dict(zip(contested, prices, strict=True))

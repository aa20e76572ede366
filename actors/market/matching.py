"""Phase 2 of Off-AIC2: vehicles take routes in the order of their asks."""

from collections.abc import Iterator, Mapping, Set

from ..messages.market import Plan, Style
from .auction import Book, Dialogue, PlanQuestion
from .route_memory import RouteMemory

Prices = Mapping[str, float]


class Matching:
    """Runs Phase 2 on the book's own prices, or on a probe's. It remembers every route that it was told."""

    def __init__(self, book: Book, style: Style, remember: bool = True) -> None:
        self._book, self._style, self._memory = book, style, RouteMemory(remember)

    def in_waves(self, bids: Prices, asks: Prices) -> Dialogue[dict[str, Plan]]:
        """All plan at once. Routes are accepted in turn until one overlaps, and those that do plan again."""
        waiting, taken = list(in_ask_order(asks)), set[str]()
        plans: dict[str, Plan] = {}
        while waiting:
            stale = [
                vehicle for vehicle in waiting if vehicle not in plans or taken & {*plans[vehicle].stops}
            ]
            questions = [self._question(vehicle, bids, asks[vehicle], taken, False) for vehicle in stale]
            plans.update(zip(stale, (yield from self._memory.ask(questions)), strict=True))
            while waiting and taken.isdisjoint(plans[waiting[0]].stops):
                taken.update(plans[waiting.pop(0)].stops)
        return {vehicle: plans[vehicle] for vehicle in in_ask_order(asks) if plans[vehicle].stops}

    def wins(self, party: str, bids: Prices, asks: Prices, prune: bool = True) -> Dialogue[bool]:
        """Whether a party is matched. Probes run side by side, so each goes one vehicle at a time."""
        order = list(in_ask_order(asks))
        if prune:
            while order and party != order[-1] and party not in self._book.shortlists[order[-1]]:
                order.pop()
        taken, matched = set[str](), False
        for vehicle in order:
            question = self._question(vehicle, bids, asks[vehicle], taken, True)
            (plan,) = yield from self._memory.ask([question])
            taken.update(plan.stops)
            matched = matched or party in taken or (party == vehicle and bool(plan.stops))
            if matched and prune:
                break
        return matched

    def _question(self, vehicle: str, bids: Prices, ask: float, taken: Set[str], probe: bool) -> PlanQuestion:
        shortlist = self._book.shortlists[vehicle]
        margins = [(es, bids[es] - ask) for es in shortlist if es not in taken and bids.get(es, ask) > ask]
        return PlanQuestion(vehicle, tuple(margins), self._style, probe)


def in_ask_order(asks: Prices) -> Iterator[str]:
    return (vehicle for _, vehicle in sorted(zip(asks.values(), asks, strict=True)))

"""Phase 2 of Off-AIC2: vehicles take routes in the order of their asks."""

from collections.abc import Mapping, Set

from ..messages.market import Plan, Style
from .auction import NO_ROUTE, Book, Dialogue, PlanQuestion
from .band import Band
from .route_memory import RouteMemory

Prices = Mapping[str, float]


class Matching:
    """Runs Phase 2 on the band's own prices, or on a probe's. `shortcuts` changes no outcome."""

    def __init__(self, book: Book, band: Band, style: Style, shortcuts: bool = True) -> None:
        self._book, self._band, self._style, self._shortcuts = book, band, style, shortcuts
        self._memory = RouteMemory(remember=shortcuts)
        self._reach = {vehicle: frozenset((vehicle, *book.shortlists[vehicle])) for vehicle in band.asks}
        self._unaffected: dict[tuple[str, frozenset[str]], Plan] = {}
        """Plans of vehicles that a probed price does not reach, by the stops that were taken from them."""
        self._when_losing: dict[str, dict[str, Plan]] = {}
        """For each party, the plans in the last probe that it lost."""

    def in_waves(self) -> Dialogue[dict[str, Plan]]:
        """All plan at once. Routes are accepted in turn until one overlaps, and those that do plan again."""
        bids, asks, _ = self._band
        waiting, taken = in_ask_order(asks), set[str]()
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

    def wins(self, party: str, price: float, guess: bool = False) -> Dialogue[bool]:
        """Whether a party is matched at this price. Each vehicle's question depends on the answers before.

        With `guess` all are first asked at once, as if each would answer as it did when the party last lost.
        """
        bids, asks, _ = self._band
        bids, asks = (bids | {party: price}, asks) if party in bids else (bids, asks | {party: price})
        order = in_ask_order(asks)
        while self._shortcuts and order and party not in self._reach[order[-1]]:
            order.pop()
        if guess and self._shortcuts:
            taken, questions = set[str](), []
            for vehicle in order:
                questions.append(self._question(vehicle, bids, asks[vehicle], taken, True))
                taken.update(self._when_losing[party].get(vehicle, NO_ROUTE).stops)
            yield from self._memory.ask(questions)
        taken, matched, plans = set[str](), False, {}
        for vehicle in order:
            reach = self._reach[vehicle]
            key = (vehicle, reach & taken) if self._shortcuts and party not in reach else None
            if not (plan := key and self._unaffected.get(key)):
                question = self._question(vehicle, bids, asks[vehicle], taken, True)
                (plan,) = yield from self._memory.ask([question])
                if key:
                    self._unaffected[key] = plan
            plans[vehicle] = plan
            taken.update(plan.stops)
            matched = matched or party in taken or (party == vehicle and bool(plan.stops))
            if matched and self._shortcuts:
                break
        if not matched:
            self._when_losing[party] = plans
        return matched

    def _question(self, vehicle: str, bids: Prices, ask: float, taken: Set[str], probe: bool) -> PlanQuestion:
        shortlist = self._book.shortlists[vehicle]
        margins = [(es, bids[es] - ask) for es in shortlist if es not in taken and bids.get(es, ask) > ask]
        return PlanQuestion(vehicle, tuple(margins), self._style, probe)


def in_ask_order(asks: Prices) -> list[str]:
    return [vehicle for _, vehicle in sorted(zip(asks.values(), asks, strict=True))]

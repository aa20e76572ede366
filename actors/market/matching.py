"""Phase 2 of Off-AIC2: vehicles take routes in the order of their asks."""

from collections.abc import Mapping

from ..messages.market import Plan, Style
from .auction import Book, Dialogue, PlanQuestion
from .band import Band
from .route_memory import RouteMemory

Prices = Mapping[str, float]


class Matching:
    """Runs Phase 2 on the band's own prices, or on a probe's. `shortcuts` changes no outcome.

    A set of parties is an integer with a bit for each, since every probe goes through all vehicles.
    """

    def __init__(self, book: Book, band: Band, style: Style, shortcuts: bool = True) -> None:
        self._band, self._style, self._shortcuts = band, style, shortcuts
        self._memory = RouteMemory(remember=shortcuts)
        bit = self._bit = {party: 1 << place for place, party in enumerate((*book.needs, *book.offers))}
        self._order = in_ask_order(band.asks)
        self._candidates = {
            vehicle: [(es, bit[es]) for es in book.shortlists[vehicle] if es in band.bids]
            for vehicle in band.asks
        }
        self._reach = {vehicle: self._bits((vehicle, *book.shortlists[vehicle])) for vehicle in band.asks}
        self._unaffected: dict[str, dict[int, int]] = {vehicle: {} for vehicle in band.asks}
        """The stops of vehicles that a probed price does not reach, by those that were taken from them."""
        self._when_losing: dict[str, dict[str, int]] = {}
        """For each party, the stops of each vehicle in the last probe that it lost."""

    def in_waves(self) -> Dialogue[dict[str, Plan]]:
        """All plan at once. Routes are accepted in turn until one overlaps, and those that do plan again."""
        bids, asks, _ = self._band
        waiting, taken = self._order.copy(), 0
        plans: dict[str, Plan] = {}
        stops: dict[str, int] = {}
        while waiting:
            stale = [vehicle for vehicle in waiting if vehicle not in plans or taken & stops[vehicle]]
            questions = [self._question(vehicle, bids, asks[vehicle], taken, False) for vehicle in stale]
            for vehicle, plan in zip(stale, (yield from self._memory.ask(questions)), strict=True):
                plans[vehicle], stops[vehicle] = plan, self._bits(plan.stops)
            while waiting and not taken & stops[waiting[0]]:
                taken |= stops[waiting.pop(0)]
        return {vehicle: plans[vehicle] for vehicle in self._order if stops[vehicle]}

    def wins(self, party: str, price: float, guess: bool = False) -> Dialogue[bool]:
        """Whether a party is matched at this price. Each vehicle's question depends on the answers before.

        With `guess` all are first asked at once, as if each would answer as it did when the party last lost.
        """
        (bids, asks, _), own, shortcuts = self._band, self._bit[party], self._shortcuts
        if party in bids:
            bids, order = bids | {party: price}, self._order.copy()
        else:
            order = in_ask_order(asks := asks | {party: price})
        while shortcuts and order and not own & self._reach[order[-1]]:
            order.pop()
        if guess and shortcuts:
            taken, questions = 0, []
            for vehicle in order:
                questions.append(self._question(vehicle, bids, asks[vehicle], taken, True))
                taken |= self._when_losing[party].get(vehicle, 0)
            yield from self._memory.ask(questions)
        taken, matched, routes = 0, False, {}
        for vehicle in order:
            reach = self._reach[vehicle]
            known = self._unaffected[vehicle] if shortcuts and not own & reach else {}
            if (stops := known.get(reach & taken)) is None:
                (plan,) = yield from self._memory.ask(
                    [self._question(vehicle, bids, asks[vehicle], taken, True)]
                )
                stops = known[reach & taken] = self._bits(plan.stops)
            routes[vehicle] = stops
            taken |= stops
            if own & stops or (stops and party == vehicle):
                matched = True
                if shortcuts:
                    break
        if not matched:
            self._when_losing[party] = routes
        return matched

    def _question(self, vehicle: str, bids: Prices, ask: float, taken: int, probe: bool) -> PlanQuestion:
        candidates = self._candidates[vehicle]
        margins = [(es, bids[es] - ask) for es, bit in candidates if not taken & bit and bids[es] > ask]
        return PlanQuestion(vehicle, tuple(margins), self._style, probe)

    def _bits(self, parties: tuple[str, ...]) -> int:
        return sum(map(self._bit.__getitem__, parties))


def in_ask_order(asks: Prices) -> list[str]:
    return [vehicle for _, vehicle in sorted(zip(asks.values(), asks, strict=True))]

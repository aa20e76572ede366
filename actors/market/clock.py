"""The clock auction. It reads no bid and no ask: prices reach it only through `Clocks`."""

from collections.abc import Mapping, Set
from dataclasses import dataclass

from ..messages.market import Plan
from .auction import Award, Book, ClockQuestion, Dialogue, takings, tasks_on
from .greedy import best_routes_first
from .route_memory import RouteMemory


class Clocks:
    """All that the auction knows of private values: who is still in, and at what price.

    A buyer's price only rises, a seller's only falls, and whoever declines a price is gone for good.
    """

    def __init__(self, book: Book, ticks: int) -> None:
        self._last_tick = ticks
        self._spans = dict.fromkeys(book.needs, book.bid_range)
        self._spans |= dict.fromkeys(book.offers, book.ask_range[::-1])
        self._ticks: dict[str, int] = {}

    def open(self) -> Dialogue[None]:
        return self._call(dict.fromkeys(self._spans, 0))

    def tick(self, parties: Set[str]) -> Dialogue[None]:
        return self._call({party: self._ticks[party] + 1 for party in sorted(parties)})

    def running(self) -> set[str]:
        """Those who are still in, and whose clocks have not reached the end of the range."""
        return {party for party in self._ticks if self.price(party) != self._spans[party][1]}

    def price(self, party: str) -> float:
        """The last price that the party accepted."""
        return self._price_at(party, self._ticks[party])

    def estimates(self) -> dict[str, float]:
        """For each party still in, the middle of the values that it can have."""
        return {party: (self.price(party) + self._spans[party][1]) / 2 for party in self._ticks}

    def _price_at(self, party: str, tick: int) -> float:
        start, end = self._spans[party]
        return end if tick == self._last_tick else start + (end - start) * tick / self._last_tick

    def _call(self, ticks: Mapping[str, int]) -> Dialogue[None]:
        answers = yield [ClockQuestion(party, self._price_at(party, tick)) for party, tick in ticks.items()]
        for (party, tick), stays in zip(ticks.items(), answers, strict=True):
            if stays:
                self._ticks[party] = tick
            else:
                self._ticks.pop(party, None)


@dataclass(frozen=True)
class ClockAuction:
    """Each ES buys its need from one vehicle, at the last price that it accepted."""

    serves_parts = True
    ticks: int = 8
    """Moves in which a clock runs through its published range."""

    def clear(self, book: Book) -> Dialogue[list[Award]]:
        """Plan on estimates, and move the clocks of those left out. Then move those of routes at a loss.

        Each route must pay for itself, so that the failure of one cannot leave the auctioneer in deficit.
        """
        clocks, memory = Clocks(book, self.ticks), RouteMemory()
        yield from clocks.open()
        while True:
            plans = yield from best_routes_first(book, clocks.estimates(), memory)
            awards = [_at_the_clocks(book, clocks, vehicle, plan) for vehicle, plan in plans.items()]
            at_a_loss = [
                award for award in awards if award.reward > takings(book, award.vehicle, award.prices)
            ]
            movers = clocks.running() - _parties(awards) or clocks.running() & _parties(at_a_loss)
            if not movers:
                return [award for award in awards if award not in at_a_loss]
            yield from clocks.tick(movers)


def _at_the_clocks(book: Book, clocks: Clocks, vehicle: str, plan: Plan) -> Award:
    reward = clocks.price(vehicle) * tasks_on(book, vehicle, plan) + plan.trip_cost
    return Award(vehicle, plan, {es: clocks.price(es) for es in plan.stops}, reward)


def _parties(awards: list[Award]) -> set[str]:
    return {party for award in awards for party in (award.vehicle, *award.plan.stops)}

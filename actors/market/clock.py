"""The clock auction. It reads no bid and no ask: prices reach it only through `Clocks`."""

from dataclasses import dataclass

from ..messages.market import Plan
from .auction import Award, Book, Dialogue, takings, tasks_on
from .clocks import Clocks
from .greedy import best_routes_first
from .route_memory import RouteMemory


@dataclass(frozen=True)
class ClockAuction:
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
            at_a_loss = [award for award in awards if award.reward > takings(book, award.prices)]
            movers = clocks.running() - _parties(awards) or clocks.running() & _parties(at_a_loss)
            if not movers:
                return [award for award in awards if award not in at_a_loss]
            yield from clocks.tick(movers)


def _at_the_clocks(book: Book, clocks: Clocks, vehicle: str, plan: Plan) -> Award:
    reward = clocks.price(vehicle) * tasks_on(book, plan) + plan.trip_cost
    return Award(vehicle, plan, {es: clocks.price(es) for es in plan.stops}, reward)


def _parties(awards: list[Award]) -> set[str]:
    return {party for award in awards for party in (award.vehicle, *award.plan.stops)}

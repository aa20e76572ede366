"""The clock auction."""

from ..messages.market import Plan
from .auction import Award, Book, Dialogue, PlanQuestion, takings, tasks_on
from .clocks import Clocks


class ClockAuction:
    def clear(self, book: Book) -> Dialogue[list[Award]]:
        clocks = Clocks(book)
        yield from clocks.open()
        while True:
            plans = yield from _assign(book, clocks)
            awards = [
                Award(
                    vehicle,
                    plan,
                    {es: clocks.price(es) for es in plan.stops},
                    clocks.price(vehicle) * tasks_on(book, plan) + plan.trip_cost,
                )
                for vehicle, plan in plans.items()
            ]
            busy = {party for vehicle, plan in plans.items() for party in (vehicle, *plan.stops)}
            movers = [party for party in clocks.progress if party not in busy and clocks.can_advance(party)]
            if not movers:
                if sum(takings(book, award.prices) - award.reward for award in awards) >= 0:
                    return awards
                movers = [party for party in clocks.progress if clocks.can_advance(party)]
                if not movers:
                    return []
            yield from clocks.advance(movers, 1 / 8)


def _assign(book: Book, clocks: Clocks) -> Dialogue[dict[str, Plan]]:
    worth = {party: clocks.estimate(party) for party in clocks.progress}
    plans: dict[str, Plan] = {}
    for vehicle in sorted(worth.keys() & book.offers.keys(), key=lambda v: (worth[v], v)):
        margins = tuple((es, worth[es] - worth[vehicle]) for es in book.shortlists[vehicle] if es in worth)
        if margins:
            (plan,) = yield [PlanQuestion(vehicle, margins)]
            if plan.stops:
                plans[vehicle] = plan
                for es in plan.stops:
                    del worth[es]
    return plans

"""An auction of one's own: vehicles pick routes in ask order, and share each route's surplus with its ESs.

fusion compare fig2a --methods fusion,fusion+split_surplus:SplitSurplus
"""

from fusion_edge.actors import Award, Book, Dialogue, PlanQuestion


class SplitSurplus:
    def clear(self, book: Book) -> Dialogue[list[Award]]:
        awards, free = [], set(book.bids)
        for vehicle, ask in sorted(book.asks.items(), key=lambda item: item[1]):
            margins = tuple((es, book.bids[es] - ask) for es in book.shortlists[vehicle] if es in free)
            if not margins:
                continue
            # The question travels to the vehicle as a message, so it counts in DoI and ECoI.
            (plan,) = yield [PlanQuestion(vehicle, margins)]
            cost = plan.trip_cost + sum(ask * book.needs[es].tasks for es in plan.stops)
            worth = sum(book.bids[es] * book.needs[es].tasks for es in plan.stops)
            if worth > cost:
                reward = (cost + worth) / 2
                prices = {es: book.bids[es] * reward / worth for es in plan.stops}
                awards.append(Award(vehicle, plan, prices, reward))
                free -= set(plan.stops)
        return awards

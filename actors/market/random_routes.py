"""The offline stage of the paper's FUSION_Random."""

import random

from .auction import Award, Book, Dialogue, PlanQuestion, takings, tasks_on


class RandomRoutes:
    """Vehicles take random feasible routes in random order. One that is worth its cost is signed at cost."""

    serves_parts = True

    def clear(self, book: Book) -> Dialogue[list[Award]]:
        vehicles = sorted(book.asks)
        random.Random(book.seed).shuffle(vehicles)
        awards, taken = [], set[str]()
        for vehicle in vehicles:
            free = tuple((es, 0.0) for es in book.shortlists[vehicle] if es not in taken)
            if not free:
                continue
            (plan,) = yield [PlanQuestion(vehicle, free, "random")]
            cost = book.asks[vehicle] * tasks_on(book, vehicle, plan) + plan.trip_cost
            worth = takings(book, vehicle, {es: book.bids[es] for es in plan.stops})
            if worth > 0 and cost <= worth:
                awards.append(
                    Award(vehicle, plan, {es: book.bids[es] * cost / worth for es in plan.stops}, cost)
                )
                taken.update(plan.stops)
        return awards

"""The clock auction's choice of routes."""

from collections.abc import Mapping
from heapq import heappop, heappush

from ..messages.market import Plan
from .auction import Book, Dialogue, PlanQuestion, takings, tasks_on
from .route_memory import RouteMemory


def best_routes_first(
    book: Book, worth: Mapping[str, float], memory: RouteMemory
) -> Dialogue[dict[str, Plan]]:
    """Accept the route that gains most for each task, again and again, among the parties in `worth`.

    Losing a stop seldom improves a route, so a vehicle plans again only once its old route comes up.
    """
    free = worth.keys() & book.needs.keys()
    accepted: dict[str, Plan] = {}
    queue: list[tuple[float, str, Plan]] = []
    to_plan = [vehicle for vehicle in book.offers if vehicle in worth]
    while to_plan:
        margins = [
            {es: worth[es] - worth[v] for es in book.shortlists[v] if es in free and worth[es] > worth[v]}
            for v in to_plan
        ]
        questions = [PlanQuestion(v, tuple(own.items())) for v, own in zip(to_plan, margins, strict=True)]
        for vehicle, own, plan in zip(to_plan, margins, (yield from memory.ask(questions)), strict=True):
            gain = takings(book, vehicle, {es: own[es] for es in plan.stops}) - plan.trip_cost
            if plan.stops and gain > 0:
                heappush(queue, (-gain / tasks_on(book, vehicle, plan), vehicle, plan))
        to_plan = []
        while queue:
            _, vehicle, plan = queue[0]
            if not free.issuperset(plan.stops):
                to_plan.append(vehicle)
            elif to_plan:
                break
            else:
                accepted[vehicle] = plan
                free.difference_update(plan.stops)
            heappop(queue)
    return accepted

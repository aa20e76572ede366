"""The two clocks. They are the auction's only source of prices.

A seller's price only falls and a buyer's only rises. Whoever declines a price is gone for good, and a winner
trades at the last that it accepted.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ...arrays import Floats
from ...messages.market import Plan
from ..auction import Award, ClockQuestion, Dialogue, tasks_on
from .book import OutlookBook
from .shortfall import Lot, Shortfall

_TICKS = 16
_SPARE_VEHICLES = 1.5
"""Some that stay will be too far away, and by chance more may leave than expected."""
_ROUNDING = 1e-9


def lower_sellers_clock(
    book: OutlookBook, worths: Floats, supplies: Mapping[str, int]
) -> Dialogue[tuple[float, list[str]]]:
    """One price for all, lowered while those who are likely to stay could carry the slots worth that much.

    `worths` has what each further slot would earn, less its trip, and `supplies` the slots that each vehicle
    has. Returns the price and who is still in.
    """
    (low, high), tick = book.ask_range, _TICKS
    sellers = [vehicle for vehicle in book.offers if book.shortlists[vehicle]]
    spare = _SPARE_VEHICLES * float(np.mean([supplies[vehicle] for vehicle in sellers]))
    prices: list[float] = np.linspace(low, high, _TICKS + 1).tolist()
    while True:
        answers = yield [ClockQuestion(vehicle, prices[tick]) for vehicle in sellers]
        sellers = [vehicle for vehicle, stays in zip(sellers, answers, strict=True) if stays]
        supply = sum(supplies[vehicle] for vehicle in sellers)
        safe = [t for t in range(tick) if supply * t / tick >= (worths > prices[t]).sum() + spare]
        if not safe or low == high:
            return prices[tick], sellers
        tick = (tick + safe[0]) // 2


def raise_buyers_clocks(
    book: OutlookBook, plans: Mapping[str, Plan], sellers_price: float, shortfalls: Mapping[str, Shortfall]
) -> Dialogue[list[Award]]:
    """Raise the ESs' prices until each route pays for itself, so that no failure can leave a deficit.

    A clock shows the price of a task that the ES's slots can be expected to serve. The ESs of a route are
    asked for equal shares of what their outlooks say that such a task is worth. A route that would need more
    than all of that is dropped, and so is the stop of an ES that declines.
    """
    plans, clocks = dict(plans), dict[str, float]()
    while True:
        bought: dict[str, list[Lot]] = defaultdict(list)
        for plan in plans.values():
            for stop, (es, tasks) in enumerate(zip(plan.stops, plan.tasks, strict=True)):
                bought[es].append((tasks, plan.sorties[stop].window if plan.sorties else None))
        use = {
            es: shortfalls[es].served_by_lots(lots) / sum(n for n, _ in lots) for es, lots in bought.items()
        }
        rewards = {v: sellers_price * tasks_on(book, v, plan) + plan.trip_cost for v, plan in plans.items()}
        shares = {
            vehicle: rewards[vehicle]
            * (1 + _ROUNDING)
            / sum(
                shortfalls[es].task_worth * use[es] * n for es, n in zip(plan.stops, plan.tasks, strict=True)
            )
            for vehicle, plan in plans.items()
        }
        if plans and shares[dearest := max(shares, key=shares.__getitem__)] > 1 - _ROUNDING:
            del plans[dearest]
            continue
        calls: dict[str, float] = {}
        for vehicle, plan in plans.items():
            for es in plan.stops:
                price = shares[vehicle] * shortfalls[es].task_worth
                if price > calls.get(es, clocks.get(es, -1.0)):
                    calls[es] = price
        if not calls:
            return [
                Award(vehicle, plan, {es: clocks[es] * use[es] for es in plan.stops}, rewards[vehicle])
                for vehicle, plan in plans.items()
            ]
        answers = yield [ClockQuestion(es, price) for es, price in calls.items()]
        clocks |= calls
        if gone := {es for es, stays in zip(calls, answers, strict=True) if not stays}:
            plans = {v: rest for v, plan in plans.items() if (rest := book.trips[v].without(plan, gone))}

"""The auction's three stages: the sellers' clock, the placement, and the buyers' clocks."""

from statistics import fmean, median

import numpy as np

from ...arrays import Floats, Ints
from ..auction import Award, Book, Dialogue
from ..sortie_clock.auction import clear_by_timeslot
from .book import OutlookBook
from .clocks import lower_sellers_clock, raise_buyers_clocks
from .coverage import Coverage
from .fluid import NEARLY_AS_GOOD
from .placement import Placement, SlotTerms
from .pool import Pool
from .shortfall import Shortfall


class UavClock:
    """Each ES buys whole UAVs, from any number of vehicles. No party names a price."""

    serves_parts = True

    def clear(self, book: Book) -> Dialogue[list[Award]]:
        if not (book.needs and book.offers):
            return []
        assert isinstance(book, OutlookBook)
        if book.survey:
            return (yield from clear_by_timeslot(book))
        rows = np.array(
            [(own.x_m, own.y_m, own.tasks, own.spread, own.slots) for own in book.outlooks.values()]
        )
        coverage = Coverage.of(rows[:, :2], book.coverage_m)
        pool = Pool(coverage, rows[:, 2], rows[:, 3], rows[:, 4], book.task_worths)
        wanted = np.array([book.needs[es].tasks if es in book.needs else 0 for es in book.outlooks])
        trip = trip_cost_a_slot(book)
        supply = sum(offer.tasks for offer in book.offers.values())
        worths = _further_slots(pool, wanted, supply, least=book.ask_range[0] + trip)

        price, sellers = yield from lower_sellers_clock(
            book, worths - trip, {v: own.tasks for v, own in book.offers.items()}
        )
        cost, supply = (book.ask_range[0] + price) / 2, sum(book.offers[vehicle].tasks for vehicle in sellers)
        going_worth = max(cost + trip, worths[supply - 1] if 0 < supply <= len(worths) else 0)
        shortfalls = {es: Shortfall(book.outlooks[es], book.task_worths) for es in book.needs}
        room = np.zeros_like(wanted)
        room[: len(shortfalls)] = [
            own.affordable(price + trip, book.needs[es].tasks) for es, own in shortfalls.items()
        ]
        plans = yield from Placement(book, coverage, pool, SlotTerms(cost, going_worth, room)).find(sellers)
        return (yield from raise_buyers_clocks(book, plans, price, shortfalls))


def trip_cost_a_slot(book: OutlookBook) -> float:
    """Roughly: each vehicle takes all its UAVs to one bidder at a middling distance."""
    costs = []
    for vehicle, offer in book.offers.items():
        trips = book.trips[vehicle]
        costs.append(median(trips.plan([es], [offer.tasks]).trip_cost for es in trips.places) / offer.tasks)
    return fmean(costs)


def _further_slots(pool: Pool, wanted: Ints, supply: int, least: float) -> Floats:
    """What each slot would earn if they were placed freely, the best first, down to `least`."""
    lot = max(1, supply // (16 * int(np.count_nonzero(wanted))))
    worths: list[float] = []
    while len(worths) < supply and len(sites := np.flatnonzero(wanted > 0)):
        gains = pool.gains(np.array([lot]), sites)[0] / lot
        if gains.max() <= least:
            break
        best = np.argsort(-gains, kind="stable")[: max(1, (supply - len(worths)) // (3 * lot))]
        best = best[gains[best] >= max(least, NEARLY_AS_GOOD * gains.max())]
        worths += np.repeat(gains[best], lot).tolist()
        added = lot * np.bincount(sites[best], minlength=len(wanted))
        pool, wanted = pool.plus(added, steps=3), wanted - added
    return -np.sort(-np.array(worths))

"""The auction's three stages, with slots counted by the timeslot."""

from statistics import fmean, median

import numpy as np

from ...arrays import Floats, Ints
from ...flights.rota import Turns
from ..auction import Award, Dialogue
from ..timed_trips import TimedTrips
from ..uav_clock.book import OutlookBook
from ..uav_clock.clocks import lower_sellers_clock, raise_buyers_clocks
from ..uav_clock.fluid import NEARLY_AS_GOOD
from ..uav_clock.shortfall import Shortfall
from .placement import TimedPlacement
from .pool import TimedPool
from .terms import TimedTerms


def clear_by_timeslot(book: OutlookBook) -> Dialogue[list[Award]]:
    trips = {v: own for v, own in book.trips.items() if isinstance(own, TimedTrips)}
    outlooks = book.outlooks.values()
    tasks, spreads = np.array([own.timeslots for own in outlooks]).T
    slots = np.array([own.slots for own in outlooks], float)
    pool = TimedPool(list(book.outlooks), book.survey, tasks, spreads, slots, book.task_worths)
    shortfalls = {es: Shortfall(book.outlooks[es], book.task_worths) for es in book.needs}
    supplies = {vehicle: supply_of(own) for vehicle, own in trips.items()}
    trip = fmean(trip_cost_a_slot(own) for own in trips.values())

    def room_at(price: float) -> Ints:
        room = np.zeros(tasks.shape, np.int64)
        for site, (es, own) in enumerate(shortfalls.items()):
            room[:, site] = own.affordable_by_timeslot(price, book.needs[es].slots)
        return room

    least = book.ask_range[0] + trip
    worths = _further_slots(pool.copy(), room_at(least), sum(supplies.values()), least)
    price, sellers = yield from lower_sellers_clock(book, worths - trip, supplies)
    cost, supply = (book.ask_range[0] + price) / 2, sum(supplies[vehicle] for vehicle in sellers)
    going_worth = worths[supply - 1] if 0 < supply <= len(worths) else 0
    terms = TimedTerms(cost, max(0.0, going_worth - cost - trip), room_at(price + trip))
    plans = yield from TimedPlacement(book, trips, pool, terms).find(sellers)
    return (yield from raise_buyers_clocks(book, plans, price, shortfalls))


def supply_of(trips: TimedTrips) -> int:
    """The slots, added up over the timeslots, that it could sell round after round."""
    airtime = trips.airtime
    return max(1, round(trips.offer.tasks * airtime.flying.timeslots * Turns.of(airtime).duty))


def trip_cost_a_slot(trips: TimedTrips) -> float:
    """Roughly: the UAVs hover, and the vehicle drives to one bidder at a middling distance."""
    carrier, timeslots = trips.carrier, max(1, Turns.of(trips.airtime).flying)
    driving = median(trips.drive_cost([es]) for es in trips.places) / supply_of(trips)
    return driving + (carrier.hover_cost + carrier.flight_cost / timeslots) / carrier.slots_per_uav


def _further_slots(pool: TimedPool, room: Ints, supply: int, least: float) -> Floats:
    """What each slot would earn in its timeslot if placed freely, the best first, down to `least`."""
    lot = max(1, supply // (8 * max(1, int(np.count_nonzero(room)))))
    worths: list[float] = []
    while len(worths) < supply and room.max() > 0:
        gains = np.where(room > 0, pool.gains(pool.above(np.arange(room.shape[1])), lot) / lot, 0).ravel()
        if gains.max() <= least:
            break
        best = np.argsort(-gains, kind="stable")[: max(1, supply // (16 * lot))]
        best = best[gains[best] >= max(least, NEARLY_AS_GOOD * gains.max())]
        worths += np.repeat(gains[best], lot).tolist()
        added = lot * np.bincount(best, minlength=len(gains)).reshape(room.shape)
        pool.uav_slots += added
        pool.share_out(steps=3)
        room = room - added
    return -np.sort(-np.array(worths))

"""The auction that buys the UAVs which a policy wants."""

from collections.abc import Mapping
from statistics import fmean
from typing import NamedTuple, final

import numpy as np

from ..arrays import Ints
from ..market.auction import Award, Book, Dialogue
from ..market.sortie_clock import auction as timed_auction
from ..market.sortie_clock.placement import TimedPlacement
from ..market.sortie_clock.terms import TimedTerms
from ..market.timed_trips import TimedTrips
from ..market.uav_clock.auction import trip_cost_a_slot
from ..market.uav_clock.book import OutlookBook, WholeMarket
from ..market.uav_clock.clocks import lower_sellers_clock, raise_buyers_clocks
from ..market.uav_clock.coverage import Coverage
from ..market.uav_clock.placement import Placement, SlotTerms
from ..market.uav_clock.shortfall import Shortfall
from .even_worths import EvenTimedWorths, EvenWorths
from .market_view import CHOICES, most_uavs, observe, uav_slots
from .policy import Policy, checked_action

_GOING_SHARE = 0.8
"""Of a slot's worth. The placement's revisions then try both whole lots and single UAVs."""


class _Decision(NamedTuple):
    seed: int
    market: WholeMarket
    slots: Mapping[str, int]

    def holds_for(self, seed: int, market: WholeMarket) -> bool:
        """A round has one action, for all its regions, and also if the auction starts again after a loss."""
        return (
            seed == self.seed
            and market.outlooks.items() <= self.market.outlooks.items()
            and market.offers.items() <= self.market.offers.items()
        )


@final
class PlacementPolicy(Policy):
    """An auction in which a policy says how many UAVs are wanted at each ES, as in `PlacementEnv`.

    `policy` is the path of an ONNX file, or a function of the observation and the action mask. Prices come
    from the two clocks of `fusion-plus`, and routes from the vehicles.
    """

    layout = "placement_v1"
    serves_parts = True
    _decision: _Decision | None = None

    def clear(self, book: Book) -> Dialogue[list[Award]]:
        if not isinstance(book, OutlookBook):
            if book.needs:
                raise ValueError(
                    "ESs send it their outlooks only if it is named in fusion_edge.actors.learned"
                )
            return []
        assert book.whole
        if not (self._decision and self._decision.holds_for(book.seed, book.whole)):
            self._decision = _Decision(book.seed, book.whole, self._slots_wanted(book.whole))
        wanted = self._decision.slots
        if not (book.offers and any(wanted[es] for es in book.needs)):
            return []
        return (yield from _buy(book, wanted))

    def _slots_wanted(self, market: WholeMarket) -> dict[str, int]:
        servers = market.profile.servers
        action = checked_action(self.act(*observe(market)), (len(servers),), CHOICES)
        slots = np.minimum(action, most_uavs(market)) * uav_slots(market)
        return dict(zip(servers, slots.tolist(), strict=True))


def _buy(book: OutlookBook, wanted: Mapping[str, int]) -> Dialogue[list[Award]]:
    """No ES gets more than is wanted there, or than it can pay for."""
    outlooks = book.outlooks.values()
    tasks = np.array([[n for n, _ in own.timeslots] or [own.tasks] for own in outlooks]).T
    shortfalls = {es: Shortfall(book.outlooks[es], book.task_worths) for es in book.needs}
    timed = {vehicle: own for vehicle, own in book.trips.items() if isinstance(own, TimedTrips)}
    if timed:
        supplies = {vehicle: timed_auction.supply_of(own) for vehicle, own in timed.items()}
        trip = fmean(map(timed_auction.trip_cost_a_slot, timed.values()))
    else:
        supplies, trip = {vehicle: own.tasks for vehicle, own in book.offers.items()}, trip_cost_a_slot(book)

    def room_at(price: float) -> Ints:
        room = np.zeros(tasks.shape, np.int64)
        for site, (es, own) in enumerate(shortfalls.items()):
            room[:, site] = own.affordable_by_timeslot(price + trip, min(wanted[es], book.needs[es].slots))
        return room

    # The sellers' clock falls for as long as those who stay can carry all that is wanted.
    at_any_price = np.full(room_at(book.ask_range[0]).sum(), np.inf)
    price, sellers = yield from lower_sellers_clock(book, at_any_price, supplies)
    cost, worth, room = (book.ask_range[0] + price) / 2, fmean(book.task_worths), room_at(price)
    if timed:
        placing = TimedPlacement(book, timed, EvenTimedWorths.of(worth, tasks), TimedTerms(cost, 0.0, room))
        plans = yield from placing.find(sellers)
    else:
        coverage = Coverage.of(np.array([(own.x_m, own.y_m) for own in outlooks]), book.coverage_m)
        terms = SlotTerms(cost, _GOING_SHARE * worth, room[0])
        plans = yield from Placement(book, coverage, EvenWorths(worth), terms).find(sellers)
    return (yield from raise_buyers_clocks(book, plans, price, shortfalls))

"""Plug-in auctions for tests."""

from dataclasses import replace

from fusion_edge.actors.market.auction import Award, ClockQuestion, PlanQuestion, tasks_on
from fusion_edge.actors.market.band import find_band
from fusion_edge.actors.market.clock import ClockAuction
from fusion_edge.actors.market.matching import Matching
from fusion_edge.actors.market.off_aic2 import OffAic2
from fusion_edge.actors.messages.market import Plan


class PayAsBid:
    """Phase 2 as the paper prints it, one vehicle after another, with everyone's own price."""

    serves_parts = True

    def clear(self, book):
        band, awards = find_band(book), []
        free = dict(band.bids) if band else {}
        for vehicle in sorted(band.asks if band else (), key=lambda name: (book.asks[name], name)):
            ask = book.asks[vehicle]
            margins = tuple((es, free[es] - ask) for es in book.shortlists[vehicle] if free.get(es, 0) > ask)
            (plan,) = yield [PlanQuestion(vehicle, margins)]
            prices = {es: free.pop(es) for es in plan.stops}
            awards.append(Award(vehicle, plan, prices, ask * tasks_on(book, vehicle, plan) + plan.trip_cost))
        return awards


class Waves:
    serves_parts = True

    def clear(self, book):
        band = find_band(book)
        plans = yield from Matching(book, band, "best").in_waves()
        return [Award(vehicle, plan, book.bids, 0) for vehicle, plan in plans.items()]


class Overcharging(PayAsBid):
    def clear(self, book):
        awards = yield from super().clear(book)
        return [award._replace(prices={es: 2 * bid for es, bid in award.prices.items()}) for award in awards]


class Overpaying(PayAsBid):
    def clear(self, book):
        return [award._replace(reward=1000) for award in (yield from super().clear(book))]


class PlainSearch:
    serves_parts = True

    def clear(self, book):
        return OffAic2(shortcuts=False).clear(book)


class BlindfoldedClock:
    serves_parts = True

    def clear(self, book):
        return ClockAuction().clear(replace(book, bids=None, asks=None))


class Scripted:
    """Asks `questions` and returns `awards`, which a test sets."""

    questions, awards = (), ()

    def clear(self, book):
        yield self.questions
        return self.awards


class NoGenerator:
    def clear(self, book):
        return []


_ROUTE = Award("v", Plan(stops=("e",)), {"e": 1.0}, 1.0)
BREACHES = {
    "nobody is not in this market": ([ClockQuestion("nobody", 1.0)], []),
    "e is not a vehicle": ([PlanQuestion("e", ())], []),
    "far is not on the shortlist of v": ([PlanQuestion("v", (("far", 1.0),))], []),
    "a question is a PlanQuestion or a ClockQuestion": (["v"], []),
    "is awarded more than once": ([], [_ROUTE, _ROUTE]),
    "has no price for e": ([], [_ROUTE._replace(prices={})]),
    "finite number": ([], [_ROUTE._replace(reward=float("nan"))]),
}

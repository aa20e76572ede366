"""Makes a book for each region from what ESs and vehicles have sent."""

from collections.abc import Mapping
from typing import Any

from ..messages.market import Ask, Bid, Catalogue, Need, Offer, Outlook
from ..profiles import AuctioneerProfile
from .auction import Book
from .catalogues import Roads, cut_to, draw_up_catalogues, narrowed_to
from .regions import split_into_regions
from .timed_trips import TimedTrips, trips_over
from .trips import Trips
from .uav_clock.book import OutlookBook, WholeMarket, needs_from, outlooks_around

Entry = Bid | Outlook | Ask


class Books:
    """Each region comes sorted, so that the order in which bids arrived decides nothing."""

    def __init__(
        self,
        profile: AuctioneerProfile,
        roads: Roads,
        entries: Mapping[str, Entry],
        seed: int,
        in_parts: bool,
    ) -> None:
        self._profile, self._roads, self._seed, self._in_parts = profile, roads, seed, in_parts
        self._prices = {name: e.price for name, e in entries.items() if not isinstance(e, Outlook)}
        self.outlooks = {es: entry for es, entry in sorted(entries.items()) if isinstance(entry, Outlook)}
        needs = {es: entry.need for es, entry in entries.items() if isinstance(entry, Bid)}
        offers = {vehicle: entry.offer for vehicle, entry in entries.items() if isinstance(entry, Ask)}
        supply = sum(offer.tasks for offer in offers.values())
        needs |= needs_from(self.outlooks, profile.task_worths, sum(profile.ask_range) / 2, supply)
        self._spare = {es: outlook for es, outlook in self.outlooks.items() if es not in needs}
        self.trips: dict[str, Trips] = {}
        congestion = roads.traffic.congestion if roads.traffic else 1.0
        self.whole = WholeMarket(profile, self.outlooks, needs, offers, self.trips, congestion)
        self.regions = [
            self._open(*region) for region in split_into_regions(needs, offers, profile.region_size)
        ]

    def _open(self, needs: Mapping[str, Need], offers: Mapping[str, Offer]) -> Book:
        profile = self._profile
        if offers and not self._in_parts:
            largest = max(offer.tasks for offer in offers.values())
            needs = {es: cut_to(need, largest) for es, need in needs.items()}
        catalogues = draw_up_catalogues(needs, offers, self._roads, profile.max_candidates, self._in_parts)
        is_cut = self._roads.traffic is not None and not self.outlooks
        if is_cut:
            needs, catalogues = self._within_batteries(needs, offers, catalogues)
        trips = {v: trips_over(profile.carriers[v], own, offers[v]) for v, own in catalogues.items()}
        self.trips |= trips
        fields: dict[str, Any] = {
            "needs": needs,
            "offers": offers,
            "bids": {es: price for es in needs if (price := self._prices.get(es)) is not None},
            "asks": {vehicle: price for vehicle in offers if (price := self._prices[vehicle]) is not None},
            "shortlists": {vehicle: tuple(catalogue.needs) for vehicle, catalogue in catalogues.items()},
            "bid_range": profile.bid_range,
            "ask_range": profile.ask_range,
            "price_step": profile.price_step,
            "seed": self._seed,
            "look_ahead": profile.look_ahead,
        }
        if not self.outlooks:
            return Book(**fields, parts={v: own.needs for v, own in catalogues.items()} if is_cut else None)
        bidders = {es: self.outlooks[es] for es in needs}
        return OutlookBook(
            **fields,
            outlooks=bidders | outlooks_around(bidders, self._spare, 2 * profile.coverage_m),
            trips=trips,
            coverage_m=profile.coverage_m,
            task_worths=profile.task_worths,
            survey=profile.survey,
            whole=self.whole,
        )

    def _within_batteries(
        self, needs: Mapping[str, Need], offers: Mapping[str, Offer], catalogues: Mapping[str, Catalogue]
    ) -> tuple[Mapping[str, Need], dict[str, Catalogue]]:
        carriers = self._profile.carriers
        parts = {v: TimedTrips(carriers[v], own, offers[v]).deliverable() for v, own in catalogues.items()}
        if not self._in_parts:
            cuts = sorted(
                (cut for own in parts.values() for cut in own.items()), key=lambda cut: cut[1].tasks
            )
            needs = {**needs, **dict(cuts)}
            sizes = {es: (need.tasks, need.window) for es, need in needs.items()}
            parts = {
                v: {es: cut for es, cut in own.items() if (cut.tasks, cut.window) == sizes[es]}
                for v, own in parts.items()
            }
        return needs, {v: narrowed_to(own, parts[v]) for v, own in catalogues.items()}

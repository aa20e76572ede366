"""The auctioneer: it takes bids and asks, holds the auction by messages, and hands out the contracts."""

import math
from collections.abc import Set
from itertools import chain, count

from ..configs.methods import auction_named
from .actor import Actor, Effects, Send, Unexpected, derive_seed
from .facts import Awarded, Booked, Refused, Reopened, Stop, Surveyed
from .market.auction import Auction, Award, Book, together
from .market.books import Books, Entry
from .market.catalogues import Roads
from .market.open_questions import OpenQuestions
from .market.rules import within_the_rules
from .messages import AnyMessage
from .messages.market import Ask, Bid, ClockAnswer, Contract, Itinerary, Offer, Outlook, Plan, PlanAnswer
from .plugins import blamed_on, build_part
from .profiles import AuctioneerProfile
from .record import timeslots_in
from .steps import Brief, StepName, Traffic

_LARGEST = 1e9
"""Of any count, distance or time in a bid."""


class Auctioneer(Actor):
    """Its awards depend on the bids and asks alone, never on the order in which messages came.

    It plans no route, and puts each award on record before any party hears of it.
    """

    def __init__(self, name: str, profile: AuctioneerProfile) -> None:
        super().__init__(name)
        self._profile = profile
        self._part = auction_named(profile.auction)
        self.auction: Auction = build_part(self._part)
        self._roads, self._servers = Roads(profile.roads), frozenset(profile.servers)

    def on_open(self, round_number: int) -> None:
        self._seed = derive_seed(self._profile.seed, round_number, self.name)
        self._entries: dict[str, Entry] = {}
        self._closed = False
        self._numbers = count(1)
        self._attempt: tuple[Books, OpenQuestions] | None = None
        """The auction that is under way."""
        self._signed: list[tuple[Awarded, Plan]] = []

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        if isinstance(brief, Traffic):
            self._roads.traffic = brief
        elif step == "clear":
            self._closed = True
            yield from self._start()
        elif step == "sign":
            self._entries = {}
            for route, plan in self._signed:
                stops, tasks = zip(*((stop.es, stop.tasks) for stop in route.stops), strict=True)
                yield Send(
                    route.vehicle,
                    Itinerary(stops=stops, reward=route.reward, tasks=tasks, sorties=plan.sorties),
                )
                for stop in route.stops:
                    yield Send(
                        stop.es,
                        Contract(
                            vehicle=route.vehicle, tasks=stop.tasks, price=stop.price, window=stop.window
                        ),
                    )

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        if isinstance(message, (PlanAnswer, ClockAnswer)):
            if self._attempt is None:
                return ()
            books, questions = self._attempt
            questions.hear(sender, message)
            return () if questions.is_waiting else self._advance(books, questions)
        if not isinstance(message, Entry):
            raise Unexpected
        if reason := self._fault_in(sender, message):
            return [Refused(party=sender, reason=reason)]
        self._entries[sender] = message
        return ()

    def on_lost(self, actors: Set[str]) -> Effects:
        """Until routes are signed, the loss of a participant starts the auction again without it."""
        gone = [self._entries.pop(party) for party in actors & self._entries.keys()]
        if gone and self._closed:
            self._signed = []
            yield Reopened()
            yield from self._start()

    def _fault_in(self, sender: str, entry: Entry) -> str | None:
        if self._closed:
            return "it came after bidding closed"
        if sender in self._entries:
            return "it had already named a price"
        if isinstance(entry, Ask):
            if not self._is_registered(sender, entry.offer):
                return "its place, speed or slots are not those in the register of vehicles"
        elif isinstance(entry, Outlook) != self._part.by_the_uav:
            return f"this auction takes no {entry.kind}"
        elif sender not in self._servers or not _is_plausible(entry):
            return "it is no ES's, or its numbers are beyond all reason"
        elif not self._fits_timeslots(entry):
            return "it does not fit the timeslots of a round"
        price = None if isinstance(entry, Outlook) else entry.price
        if not self._part.names_prices:
            return None if price is None else "it named a price, which this auction must not know"
        if price is None:
            return "it named no price"
        return None if 0 <= price < math.inf else f"its price of {price} is not a finite number of 0 or more"

    def _is_registered(self, vehicle: str, offer: Offer) -> bool:
        carrier, facts = self._profile.carriers.get(vehicle), {"x_m", "y_m", "speed_mps", "slots_per_uav"}
        if carrier is None or offer.uavs > (carrier.uavs or offer.uavs):
            return False
        known, flying, traffic = carrier.model_dump(include=facts), carrier.flying, self._roads.traffic
        known |= traffic.vehicles[vehicle].model_dump(include=facts) if traffic else {}
        full_j = flying.battery_j if flying else None
        charges_fit = (
            len(offer.charges_j) == offer.uavs and max(offer.charges_j) <= full_j
            if full_j
            else not offer.charges_j
        )
        return charges_fit and known == offer.model_dump(include=facts)

    def _fits_timeslots(self, entry: Bid | Outlook) -> bool:
        count = self._roads.traffic.timeslots if self._roads.traffic else 0
        if isinstance(entry, Outlook):
            return len(entry.timeslots) == count
        window = entry.need.window
        return window[1] <= count and not entry.need.tasks % timeslots_in(window) if window else not count

    def open_books(self) -> Books:
        """What the auction would be given if it began now. It changes nothing."""
        in_parts = bool(getattr(self.auction, "serves_parts", False))
        return Books(self._profile, self._roads, self._entries, self._seed, in_parts)

    def _start(self) -> Effects:
        profile = self._profile
        books = self.open_books()
        yield from (Send(vehicle, own.catalogue) for vehicle, own in books.trips.items() if own.places)
        with blamed_on(profile.auction):
            dialogues = [within_the_rules(book, self.auction.clear(book)) for book in books.regions]
        self._attempt = books, OpenQuestions(profile.auction, together(dialogues), self._numbers, books.trips)
        yield from self._advance(*self._attempt)

    def _advance(self, books: Books, questions: OpenQuestions) -> Effects:
        yield from questions.advance()
        if questions.awards is None:
            return
        self._attempt = None
        for es, outlook in books.outlooks.items():
            yield Surveyed(es=es, **outlook.model_dump(include=Surveyed.model_fields.keys() - {"kind"}))
        for book in books.regions:
            for es, need in book.needs.items():
                yield Booked(
                    side="bid", party=es, tasks=need.tasks, price=book.bids.get(es), window=need.window
                )
            for vehicle, offer in book.offers.items():
                yield Booked(side="ask", party=vehicle, tasks=offer.tasks, price=book.asks.get(vehicle))
        book_of = {vehicle: book for book in books.regions for vehicle in book.offers}
        with blamed_on(self._profile.auction):
            self._signed = [_on_record(books, book_of[award.vehicle], award) for award in questions.awards]
        yield from (route for route, _ in self._signed)


def _on_record(books: Books, book: Book, award: Award) -> tuple[Awarded, Plan]:
    vehicle, plan, prices, reward = award
    if book.parts is not None:  # A plug-in may have made the plan up, with nothing but its stops.
        plan = books.trips[vehicle].plan(plan.stops)
    when = [{"window": own.window, "launch": own.launch} for own in plan.sorties] or [{}] * len(plan.stops)
    lots = zip(plan.stops, book.tasks_by_stop(vehicle, plan), when, strict=True)
    stops = tuple(
        Stop.model_validate({"es": es, "tasks": n, "price": prices[es], **own}) for es, n, own in lots
    )
    return Awarded(vehicle=vehicle, stops=stops, trip_cost=plan.trip_cost, reward=reward), plan


def _is_plausible(entry: Bid | Outlook) -> bool:
    fields = (entry.need if isinstance(entry, Bid) else entry).model_dump()
    numbers = [own for own in fields.values() if isinstance(own, int | float)]
    return all(abs(own) <= _LARGEST for own in chain(numbers, *fields.get("timeslots", ())))

"""The auctioneer: it takes bids and asks, holds the auction by messages, and hands out the contracts."""

import math
from collections.abc import Iterable, Mapping, Set
from itertools import count

from ..configs.methods import auction_named
from .actor import Actor, Effects, Send, Unexpected, derive_seed
from .facts import Awarded, Booked, Refused, Reopened, Stop
from .market.auction import Auction, Book, together
from .market.catalogues import Roads, draw_up_catalogues
from .market.open_questions import OpenQuestions
from .market.regions import split_into_regions
from .market.rules import within_the_rules
from .messages import AnyMessage
from .messages.market import Ask, Bid, ClockAnswer, Contract, Itinerary, Need, Offer, PlanAnswer
from .plugins import blamed_on, build_part
from .profiles import AuctioneerProfile
from .steps import Brief, StepName


class Auctioneer(Actor):
    """Its awards depend on the bids and asks alone, never on the order in which messages came.

    It plans no route, and puts each award on record before any party hears of it.
    """

    def __init__(self, name: str, profile: AuctioneerProfile) -> None:
        super().__init__(name)
        self._profile = profile
        self._part = auction_named(profile.auction)
        self._auction: Auction = build_part(self._part)
        self._roads = Roads(profile.roads)

    def on_open(self, round_number: int) -> None:
        self._seed = derive_seed(self._profile.seed, round_number, self.name)
        self._entries: dict[str, Bid | Ask] = {}
        self._closed = False
        self._numbers = count(1)
        self._questions: OpenQuestions | None = None
        self._signed: list[Awarded] = []

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        if step == "clear":
            self._closed = True
            yield from self._start()
        elif step == "sign":
            self._entries = {}
            for route in self._signed:
                yield Send(
                    route.vehicle, Itinerary(stops=tuple(s.es for s in route.stops), reward=route.reward)
                )
                for stop in route.stops:
                    yield Send(stop.es, Contract(vehicle=route.vehicle, tasks=stop.tasks, price=stop.price))

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        if isinstance(message, Bid | Ask):
            if reason := self._fault_in(sender, message.price):
                return [Refused(party=sender, reason=reason)]
            self._entries[sender] = message
            return ()
        if not isinstance(message, PlanAnswer | ClockAnswer):
            raise Unexpected
        if self._questions is None:
            return ()
        self._questions.hear(sender, message)
        return self._advance(self._questions)

    def on_lost(self, actors: Set[str]) -> Effects:
        """Until routes are signed, the loss of a participant starts the auction again without it."""
        gone = [self._entries.pop(party) for party in actors & self._entries.keys()]
        if gone and self._closed:
            self._signed = []
            yield Reopened()
            yield from self._start()

    def _fault_in(self, sender: str, price: float | None) -> str | None:
        if self._closed:
            return "it came after bidding closed"
        if sender in self._entries:
            return "it had already named a price"
        if not self._part.names_prices:
            return None if price is None else "it named a price, which this auction must not know"
        if price is None:
            return "it named no price"
        return None if 0 <= price < math.inf else f"its price of {price} is not a finite number of 0 or more"

    def _start(self) -> Effects:
        profile, entries = self._profile, self._entries
        needs = {party: entry.need for party, entry in entries.items() if isinstance(entry, Bid)}
        offers = {party: entry.offer for party, entry in entries.items() if isinstance(entry, Ask)}
        self._books: list[Book] = []
        # Each region comes sorted, so that the order in which bids arrived decides nothing.
        for region in split_into_regions(needs, offers, profile.region_size):
            yield from self._open_book(*region)
        with blamed_on(profile.auction):
            dialogues = [within_the_rules(book, self._auction.clear(book)) for book in self._books]
        self._questions = OpenQuestions(profile.auction, together(dialogues), self._numbers)
        yield from self._advance(self._questions)

    def _open_book(self, needs: Mapping[str, Need], offers: Mapping[str, Offer]) -> Effects:
        profile = self._profile
        largest = max((offer.tasks for offer in offers.values()), default=math.inf)
        needs = {
            es: need.model_copy(update={"tasks": min(need.tasks, largest)}) for es, need in needs.items()
        }
        catalogues = draw_up_catalogues(needs, offers, self._roads, profile.max_candidates)
        book = Book(
            needs=needs,
            offers=offers,
            bids=self._prices_of(needs),
            asks=self._prices_of(offers),
            shortlists={vehicle: tuple(catalogue.needs) for vehicle, catalogue in catalogues.items()},
            bid_range=profile.bid_range,
            ask_range=profile.ask_range,
            price_step=profile.price_step,
            seed=self._seed,
            look_ahead=profile.look_ahead,
        )
        self._books.append(book)
        return [Send(vehicle, catalogue) for vehicle, catalogue in catalogues.items() if catalogue.needs]

    def _prices_of(self, parties: Iterable[str]) -> dict[str, float]:
        return {party: price for party in parties if (price := self._entries[party].price) is not None}

    def _advance(self, questions: OpenQuestions) -> Effects:
        yield from questions.advance()
        if questions.awards is None:
            return
        self._questions = None
        tasks = {es: need.tasks for book in self._books for es, need in book.needs.items()}
        for book in self._books:
            for es in book.needs:
                yield Booked(side="bid", party=es, tasks=tasks[es], price=book.bids.get(es))
            for vehicle, offer in book.offers.items():
                yield Booked(side="ask", party=vehicle, tasks=offer.tasks, price=book.asks.get(vehicle))
        with blamed_on(self._profile.auction):
            self._signed = [
                Awarded(
                    vehicle=vehicle,
                    stops=tuple(Stop(es=es, tasks=tasks[es], price=prices[es]) for es in plan.stops),
                    trip_cost=plan.trip_cost,
                    reward=reward,
                )
                for vehicle, plan, prices, reward in questions.awards
            ]
        yield from self._signed

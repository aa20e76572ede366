"""All that a clock auction knows of private values: who is still in, and at what price."""

from collections.abc import Mapping, Set

from .auction import Book, ClockQuestion, Dialogue


class Clocks:
    """A buyer's price only rises, a seller's only falls, and whoever declines a price is gone for good."""

    def __init__(self, book: Book, ticks: int) -> None:
        self._last_tick = ticks
        self._spans = dict.fromkeys(book.needs, book.bid_range)
        self._spans |= dict.fromkeys(book.offers, book.ask_range[::-1])
        self._ticks: dict[str, int] = {}

    def open(self) -> Dialogue[None]:
        return self._call(dict.fromkeys(self._spans, 0))

    def tick(self, parties: Set[str]) -> Dialogue[None]:
        return self._call({party: self._ticks[party] + 1 for party in sorted(parties)})

    def running(self) -> set[str]:
        """Those who are still in, and whose clocks have not reached the end of the range."""
        return {party for party in self._ticks if self.price(party) != self._spans[party][1]}

    def price(self, party: str) -> float:
        """The last price that the party accepted."""
        return self._price_at(party, self._ticks[party])

    def estimates(self) -> dict[str, float]:
        """For each party still in, the middle of the values that it can have."""
        return {party: (self.price(party) + self._spans[party][1]) / 2 for party in self._ticks}

    def _price_at(self, party: str, tick: int) -> float:
        start, end = self._spans[party]
        return end if tick == self._last_tick else start + (end - start) * tick / self._last_tick

    def _call(self, ticks: Mapping[str, int]) -> Dialogue[None]:
        answers = yield [ClockQuestion(party, self._price_at(party, tick)) for party, tick in ticks.items()]
        for (party, tick), stays in zip(ticks.items(), answers, strict=True):
            if stays:
                self._ticks[party] = tick
            else:
                self._ticks.pop(party, None)

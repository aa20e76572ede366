"""All that a clock auction knows of private values: who is still in, and at what price."""

from collections.abc import Iterable, Mapping

from .auction import Book, ClockQuestion, Dialogue


class Clocks:
    """A buyer's price only rises, a seller's only falls, and whoever declines a price is gone for good."""

    def __init__(self, book: Book) -> None:
        self._spans = dict.fromkeys(book.needs, book.bid_range)
        self._spans |= dict.fromkeys(book.offers, book.ask_range[::-1])
        self.progress: dict[str, float] = {}
        """For each party still in, the share of its published range that its clock has run through."""

    def open(self) -> Dialogue[None]:
        yield from self._call(dict.fromkeys(self._spans, 0.0))

    def advance(self, parties: Iterable[str], share: float) -> Dialogue[None]:
        yield from self._call({party: min(1.0, self.progress[party] + share) for party in parties})

    def can_advance(self, party: str) -> bool:
        start, end = self._spans[party]
        return start != end and self.progress[party] < 1

    def price(self, party: str) -> float:
        """The last price that the party accepted."""
        return self._at(party, self.progress[party])

    def estimate(self, party: str) -> float:
        """The middle of the values that it can still have."""
        return self._at(party, (1 + self.progress[party]) / 2)

    def _at(self, party: str, progress: float) -> float:
        start, end = self._spans[party]
        return end if progress == 1 else start + progress * (end - start)

    def _call(self, moves: Mapping[str, float]) -> Dialogue[None]:
        answers = yield [ClockQuestion(party, self._at(party, progress)) for party, progress in moves.items()]
        for (party, progress), stays in zip(moves.items(), answers, strict=True):
            if stays:
                self.progress[party] = progress
            else:
                self.progress.pop(party, None)

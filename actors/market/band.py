"""Phase 1 of Off-AIC2: who may trade, and the price that divides buyers' searches from sellers'."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from .auction import Book


class Band(NamedTuple):
    """The top I* bids and the top K* asks, each best first, and the pivot price between them."""

    bids: dict[str, float]
    asks: dict[str, float]
    pivot: float


def find_band(book: Book) -> Band | None:
    """The most buyers whose tasks can be carried by the sellers that ask no more than the last of them bids.

    Ties go to the name that sorts first. Where the first buyer alone needs more than those sellers carry,
    nobody trades, as in the paper.
    """
    buyers = sorted(book.bids, key=lambda es: (-book.bids[es], es))
    sellers = sorted(book.asks, key=lambda vehicle: (book.asks[vehicle], vehicle))
    asks = [book.asks[vehicle] for vehicle in sellers]
    demand = list(accumulate(book.needs[es].tasks for es in buyers))
    supply = [0, *accumulate(book.offers[vehicle].tasks for vehicle in sellers)]
    for top_buyers in range(len(buyers), 0, -1):
        last_bid = book.bids[buyers[top_buyers - 1]]
        top_sellers = bisect_right(asks, last_bid)
        if supply[top_sellers] >= demand[top_buyers - 1]:
            next_bid = book.bids[buyers[top_buyers]] if top_buyers < len(buyers) else 0.0
            return Band(
                {es: book.bids[es] for es in buyers[:top_buyers]},
                {vehicle: book.asks[vehicle] for vehicle in sellers[:top_sellers]},
                # Buyers pay no less than this and sellers get no more, so a task never makes a loss.
                (max(next_bid, asks[top_sellers - 1]) + last_bid) / 2,
            )
    return None

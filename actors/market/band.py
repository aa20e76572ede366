"""Phase 1 of Off-AIC2: who may trade, and the price that divides buyers' searches from sellers'."""

from bisect import bisect_right
from typing import NamedTuple

from .auction import Book


class Band(NamedTuple):
    """The top I* bids and the top K* asks, each best first, and the pivot price between them."""

    bids: dict[str, float]
    asks: dict[str, float]
    pivot: float


def find_band(book: Book) -> Band | None:
    """The most buyers whose tasks can be carried by the sellers that ask no more than the last of them bids.

    A need counts for no more than the smallest of those sellers carries, since that one may serve it. Ties
    go to the name that sorts first.
    """
    buyers = sorted(book.bids, key=lambda es: (-book.bids[es], es))
    sellers = sorted(book.asks, key=lambda vehicle: (book.asks[vehicle], vehicle))
    asks = [book.asks[vehicle] for vehicle in sellers]
    needs = [book.needs[es].slots for es in buyers]
    loads = [book.offers[vehicle].tasks for vehicle in sellers]
    for top_buyers in range(len(buyers), 0, -1):
        last_bid = book.bids[buyers[top_buyers - 1]]
        top_sellers = bisect_right(asks, last_bid)
        smallest = min(loads[:top_sellers], default=0)
        if smallest and sum(loads[:top_sellers]) >= sum(min(need, smallest) for need in needs[:top_buyers]):
            next_bid = book.bids[buyers[top_buyers]] if top_buyers < len(buyers) else 0.0
            return Band(
                {es: book.bids[es] for es in buyers[:top_buyers]},
                {vehicle: book.asks[vehicle] for vehicle in sellers[:top_sellers]},
                # Buyers pay no less than this and sellers get no more, so a task never makes a loss.
                (max(next_bid, asks[top_sellers - 1]) + last_bid) / 2,
            )
    return None

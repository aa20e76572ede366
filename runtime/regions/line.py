"""A region's line to the root and to the other regions, between Ray's threads and the one that plays."""

import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from .protocol import News, Order

_HEARTBEAT_S = 1.0

Parcels = dict[int, Any]
"""By region."""


class Line:
    """Ray may repeat a call, and its threads may overtake each other, so orders and news are numbered."""

    def __init__(self) -> None:
        self.wake: Callable[[], None] = lambda: None
        """Called when an order has come."""
        self._changed = threading.Condition()
        self._orders: dict[int, Order] = {}
        self._next_order = 0
        self._news: list[News] = []
        self._first_news = 0
        self._parcels: dict[tuple[int, int], Parcels] = defaultdict(dict)

    def put_order(self, serial: int, order: Order) -> None:
        with self._changed:
            if serial >= self._next_order:
                self._orders[serial] = order
            self._changed.notify_all()
        self.wake()

    @property
    def has_order(self) -> bool:
        return self._next_order in self._orders

    def take_order(self) -> Order:
        """Waits for it."""
        with self._changed:
            self._changed.wait_for(lambda: self.has_order)
            self._next_order += 1
            return self._orders.pop(self._next_order - 1)

    def tell(self, news: News) -> None:
        with self._changed:
            self._news.append(news)
            self._changed.notify_all()

    def news_after(self, heard: int) -> list[News]:
        """All but the first `heard`. If there are none for a second, the empty answer is a heartbeat."""
        with self._changed:
            del self._news[: heard - self._first_news]
            self._first_news = heard
            self._changed.wait_for(lambda: self._news, _HEARTBEAT_S)
            return list(self._news)

    def put_parcel(self, barrier: tuple[int, int], sender: int, parcel: object) -> None:
        """`barrier` is a round, and the number of the barrier after which the parcel is wanted."""
        with self._changed:
            self._parcels[barrier][sender] = parcel

    def take_parcels(self, barrier: tuple[int, int]) -> Parcels:
        with self._changed:
            return dict(sorted(self._parcels.pop(barrier, {}).items()))

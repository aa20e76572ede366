"""The providers at one site, and their announcement to users in range."""

from collections.abc import Iterable

from ..actor import Send
from ..messages.market import Listing
from ..messages.scheduling import Directory


class Cell:
    def __init__(self, price: float) -> None:
        self._price = price
        self._providers: dict[str, Listing] = {}

    def add(self, provider: str, listing: Listing) -> None:
        if listing.slots:
            self._providers[provider] = listing

    def advertise(self, groups: Iterable[str]) -> list[Send]:
        directory = Directory(price=self._price, providers=dict(sorted(self._providers.items())))
        return [Send(group, directory) for group in groups if self._providers]

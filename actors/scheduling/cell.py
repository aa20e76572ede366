"""The providers at one site, and their announcement to users in range."""

from collections.abc import Iterable

from ..actor import Send
from ..messages.market import Listing
from ..messages.scheduling import Directory


class Cell:
    """Every group in range has been sent the present list, even an empty one, since its users wait for it."""

    def __init__(self, price: float) -> None:
        self._price = price
        self._providers: dict[str, Listing] = {}
        self._groups: list[str] = []

    def add(self, provider: str, listing: Listing) -> list[Send]:
        if not listing.slots:
            return []
        self._providers[provider] = listing
        return self._announce(self._groups)

    def advertise(self, groups: Iterable[str]) -> list[Send]:
        new = [group for group in groups if group not in self._groups]
        self._groups += new
        return self._announce(new)

    def _announce(self, groups: list[str]) -> list[Send]:
        if not groups:
            return []
        directory = Directory(price=self._price, providers=dict(sorted(self._providers.items())))
        return [Send(group, directory) for group in groups]

"""The providers at one site, and their announcement to users in range."""

from collections.abc import Iterable

from ..actor import Send
from ..messages.market import Listing
from ..messages.scheduling import Directory


class Cell:
    """Every group in range has been sent the present list, even an empty one, since its users wait for it.

    A group that only a UAV would reach is in range from when the first is on station.
    """

    def __init__(self, price: float) -> None:
        self._price = price
        self._providers: dict[str, Listing] = {}
        self._groups: list[str] = []
        self._uav_groups: list[str] = []
        self._is_advertised = False
        self._last_told: dict[str, Directory] = {}
        """A group keeps its list from timeslot to timeslot, for as long as it stays in range."""

    def add(self, provider: str, listing: Listing) -> list[Send]:
        if not listing.slots:
            return []
        self._providers[provider] = listing
        return self._announce(self._in_range())

    def remove(self, provider: str) -> None:
        """Between timeslots, when no group is in range."""
        self._providers.pop(provider, None)

    def end_timeslot(self) -> None:
        """From here until the next `advertise`, no group hears of anything."""
        if self._is_advertised:
            self._last_told = {group: self._last_told[group] for group in self._in_range()}
        self._groups, self._uav_groups, self._is_advertised = [], [], False

    def advertise(self, groups: Iterable[str], uav_groups: Iterable[str] = ()) -> list[Send]:
        told, self._is_advertised = set(self._in_range()), True
        self._groups += groups
        self._uav_groups += uav_groups
        return self._announce([group for group in self._in_range() if group not in told])

    def _in_range(self) -> list[str]:
        has_uavs = any(listing.airborne for listing in self._providers.values())
        further = [group for group in self._uav_groups if has_uavs or group in self._last_told]
        return list(dict.fromkeys(self._groups + further))

    def _announce(self, groups: list[str]) -> list[Send]:
        if not groups:
            return []
        directory = Directory(price=self._price, providers=dict(sorted(self._providers.items())))
        behind = [group for group in groups if self._last_told.get(group) != directory]
        self._last_told |= dict.fromkeys(behind, directory)
        return [Send(group, directory) for group in behind]

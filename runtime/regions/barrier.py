"""Finds out when a step has ended in all regions.

It is the conductor's method, one level up. A region gives its counts only while nothing is under way within
it, and becomes active again only by an item from another. The first such item after the latest counts would
have been counted by its sender and not by its receiver. So if all counts cancel, there is none.
"""

from collections import Counter
from collections.abc import Mapping

from .protocol import Proceed, Standing


class Barrier:
    """One round's barriers, one after the other. It does no I/O."""

    def __init__(self, lives: Mapping[int, int]) -> None:
        self._lives = dict(lives)
        """Of the regions that are still in the round."""
        self._number, self._losses = 1, 0
        self._standings: dict[int, Standing] = {}
        self._in_transit: Counter[tuple[int, int]] = Counter()
        self._messages: dict[int, int] = {}
        """Each region's count at the last barrier."""

    @property
    def regions(self) -> list[int]:
        return list(self._lives)

    @property
    def stuck_between(self) -> tuple[int, int] | None:
        """If all have come and it does not open, two regions between which items are still under way."""
        if len(self._standings) < len(self._lives) or not self._in_transit:
            return None
        region_of, (sender, receiver) = {v: k for k, v in self._lives.items()}, next(iter(self._in_transit))
        return region_of[sender], region_of[receiver]

    def on_standing(self, region: int, standing: Standing) -> Proceed | None:
        """Returns the order for all regions, if the barrier opens."""
        if region not in self._lives or (standing.barrier, standing.losses) != (self._number, self._losses):
            return None  # It will speak again once it has heard of the latest loss.
        if earlier := self._standings.get(region):
            self._add(earlier, -1)
        self._standings[region] = standing
        self._add(standing, 1)
        if self._in_transit or len(self._standings) < len(self._lives):
            return None
        messages = {number: own.messages for number, own in self._standings.items()}
        eventful, self._messages = messages != self._messages, messages
        self._number, self._standings = self._number + 1, {}
        return Proceed(eventful)

    def on_loss(self, region: int) -> None:
        """Each of the others must be told, and forgets its counts with that one."""
        del self._lives[region]
        self._losses += 1
        self._standings, self._in_transit = {}, Counter()

    def _add(self, standing: Standing, sign: int) -> None:
        for channel, items in standing.across.items():
            self._in_transit[channel] += sign * items
            if not self._in_transit[channel]:
                del self._in_transit[channel]

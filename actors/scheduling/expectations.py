"""What a group expects to find at each provider, if its own joins that are under way are granted."""

from collections.abc import Mapping

from ..messages.scheduling import Status
from ..record import UserClass

Expected = Mapping[str, tuple[float, float]]
"""`others` and `ask` of the terms of each provider that has a slot to be had.

Plain numbers, since users read them far more often than they change.
"""


class Expectations:
    """Tell it of each provider before anything else about it, and then of every join and every status."""

    def __init__(self) -> None:
        self.heard: dict[str, Status] = {}
        """The last status from each provider. One that has sent none counts as empty."""
        self.at: dict[UserClass, dict[str, tuple[float, float]]] = {"human": {}, "machine": {}}
        self.eased: set[str] = set()
        """Gets each provider at which joining becomes better in any respect. Its reader empties it."""
        self.heavier: set[str] = set()
        """The same for those whose load rises, so that staying becomes worse."""
        self._joins: dict[str, dict[int, float]] = {}
        """Their weights, by provider. The users know them too, but asking each on every message is slow."""

    def as_heard(self, user_class: UserClass) -> Expected:
        """With no join counted in."""
        table = self.at[user_class].copy()
        for provider in self._joins:
            if (terms := self.heard[provider].terms(user_class)).ask is not None:
                table[provider] = terms.others, terms.ask
        return table

    def on_listed(self, providers: list[str], empty: Status) -> None:
        self.heard |= dict.fromkeys(providers, empty)
        for user_class, table in self.at.items():
            if (terms := empty.terms(user_class)).ask is not None:
                table |= dict.fromkeys(providers, (terms.others, terms.ask))

    def on_join(self, provider: str, user: int, weight: float) -> None:
        self._joins.setdefault(provider, {})[user] = weight
        self._update(provider, self.heard[provider])

    def on_status(self, provider: str, status: Status, verdict_for: int | None) -> None:
        if verdict_for is not None:
            joins = self._joins[provider]
            del joins[verdict_for]
            if not joins:
                del self._joins[provider]
        if status.load > self.heard[provider].load:
            self.heavier.add(provider)
        self.heard[provider] = status
        self._update(provider, status)

    def _update(self, provider: str, status: Status) -> None:
        joins = self._joins.get(provider)
        count, weight = (len(joins), sum(joins.values())) if joins else (0, 0.0)
        for table, terms in ((self.at["human"], status.human), (self.at["machine"], status.machine)):
            if (ask := terms.ask) is None or (count and terms.free <= count):
                table.pop(provider, None)
                continue
            old, others = table.get(provider), terms.others + weight
            table[provider] = others, ask
            if old is None or others < old[0] or ask < old[1]:
                self.eased.add(provider)

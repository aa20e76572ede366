"""What a group expects to find at each provider, if its own joins that are under way are granted."""

from collections.abc import Mapping
from math import inf

from ..messages.scheduling import Status, Terms
from ..record import UserClass

Expected = Mapping[str, tuple[float, float]]
"""By provider, `others` and `ask` of its terms. Without a slot to be had, `ask` is infinite.

Plain numbers, since users read them far more often than they change.
"""


class Expectations:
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
        heard = self.heard
        return self.at[user_class] | {
            own: _after(heard[own].terms(user_class), 0, 0.0) for own in self._joins
        }

    def on_listed(self, providers: list[str], empty: Status) -> None:
        self.heard |= dict.fromkeys(providers, empty)
        self.at["human"] |= dict.fromkeys(providers, _after(empty.human, 0, 0.0))
        self.at["machine"] |= dict.fromkeys(providers, _after(empty.machine, 0, 0.0))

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
            old_others, old_ask = table[provider]
            others, ask = table[provider] = _after(terms, count, weight)
            if ask < old_ask or (others < old_others and ask < inf):
                self.eased.add(provider)


def _after(terms: Terms, joins: int, weight: float) -> tuple[float, float]:
    ask = terms.ask
    return terms.others + weight, inf if ask is None or (joins and terms.free <= joins) else ask

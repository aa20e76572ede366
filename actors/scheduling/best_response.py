"""Step 3 of PG-BRD: a user goes where it gains most, if that is more than epsilon."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from .expectations import Expected
from .prospects import Prospect

Ranking = list[tuple[float, float, tuple[str, ...]]]
"""`alone` and `slope` of a prospect, and the providers that share it, as the UAVs of a vehicle do."""


class Move(NamedTuple):
    """Where a user wants to go. Without a provider, that is its own device."""

    provider: str | None


def rank(prospects: Mapping[str, Prospect]) -> Ranking:
    """The highest `alone` first. Providers that can never beat the user's own device are left out."""
    runs = groupby(prospects, prospects.__getitem__)
    ranking = [(own.alone, own.slope, tuple(providers)) for own, providers in runs if own.alone > 0]
    ranking.sort(key=itemgetter(0), reverse=True)
    return ranking


@dataclass(frozen=True)
class BestResponse:
    """Unlike other schedulers it is shown no options, since making them would take most of a round's time.

    Under priced admission the utilities are net of slot prices.
    """

    epsilon: float

    def respond(
        self, utility: float, own: str | None, ranking: Ranking, terms: Expected, but: Container[str]
    ) -> Move | None:
        """Where a user who has this utility at `own` goes, or None if it stays. Of equals, the first."""
        least = utility + self.epsilon
        best, most = None, least if least > 0 else 0.0
        for alone, slope, providers in ranking:
            if alone <= most:
                break  # Sharing and prices only take away, so nothing from here on can be better.
            for provider in providers:
                if provider in terms:
                    others, ask = terms[provider]
                    if (
                        (there := alone - slope * others - ask) > most
                        and provider != own
                        and provider not in but
                    ):
                        best, most = provider, there
        return Move(best) if best or least < 0 else None

"""The winners that the figures show, drawn at random as in the paper."""

import random
from dataclasses import dataclass, field
from typing import NamedTuple

from .market import Deal, Market
from .misreports import reports_to_try

_PANELS = 4
_BARS = 8
_CURVE_POINTS = 41


class Curve(NamedTuple):
    """One party's true utility against the price that it acts on."""

    party: str
    seed: int
    truth: float
    utilities: dict[float, float]
    winning: list[float]


@dataclass
class PlottedWinners:
    """For one side of the market: a curve from each of the first markets, and some winners' deals."""

    curves: list[Curve] = field(default_factory=list)
    deals: dict[tuple[str, int], Deal] = field(default_factory=dict)

    def collect(self, market: Market, side: list[str], with_curve: bool) -> None:
        seed, deals = market.world.scenario.seed, market.outcome.deals
        winners = [party for party in side if party in deals]
        random.Random(seed).shuffle(winners)
        self.deals |= {(party, seed): deals[party] for party in winners[: _BARS - len(self.deals)]}
        if winners and with_curve and len(self.curves) < _PANELS:
            party, truth = winners[0], market.truth[winners[0]]
            prices = sorted([truth, *reports_to_try(market, party, _CURVE_POINTS)])
            outcomes = {price: market.misreport(party, price) for price in prices}
            utilities = {price: outcome.utility(party) for price, outcome in outcomes.items()}
            winning = [price for price, outcome in outcomes.items() if party in outcome.deals]
            self.curves.append(Curve(party, seed, truth, utilities, winning))

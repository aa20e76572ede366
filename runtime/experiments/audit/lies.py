"""The misreports that an audit tries."""

import numpy as np

from .market import Market


def reports_to_try(market: Market, party: str, count: int) -> list[float]:
    """Evenly spaced prices over the published range of the party's side, and a little beyond both ends."""
    low, high = market.published_range(party)
    beyond = high / 8 or 1.0
    prices: list[float] = np.linspace(max(0.0, low - beyond), high + beyond, count).tolist()
    return prices


def best_gain(market: Market, party: str, count: int) -> float:
    """The most that a misreport adds to the party's true utility, while all others stay honest."""
    honest = market.outcome.utility(party)
    lies = (market.misreport(party, price) for price in reports_to_try(market, party, count))
    return max((outcome.utility(party) - honest for outcome in lies), default=0.0)

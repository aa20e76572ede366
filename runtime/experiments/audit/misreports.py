"""The misreports that an audit tries, and the most that each kind adds to a party's true utility.

All other parties stay honest.
"""

from collections.abc import Iterable

import numpy as np

from .market import Market, Outcome

_TRIP_PADDING_CENTS = (-3.0, 0.3, 3.0, 30.0)
_SHORTFALL_FACTORS = (0.5, 0.75, 1.25, 2.0)


def reports_to_try(market: Market, party: str, count: int) -> list[float]:
    """Evenly spaced prices over the published range of the party's side, and a little beyond both ends."""
    low, high = market.published_range(party)
    beyond = high / 8 or 1.0
    prices: list[float] = np.linspace(max(0.0, low - beyond), high + beyond, count).tolist()
    return prices


def price_gain(market: Market, party: str, count: int) -> float:
    return _gain(market, party, (market.misreport(party, p) for p in reports_to_try(market, party, count)))


def trip_gain(market: Market, vehicle: str) -> float:
    return _gain(market, vehicle, (market.pad_trips(vehicle, cents) for cents in _TRIP_PADDING_CENTS))


def shortfall_gain(market: Market, es: str) -> float:
    return _gain(market, es, (market.misstate_shortfall(es, factor) for factor in _SHORTFALL_FACTORS))


def _gain(market: Market, party: str, lies: Iterable[Outcome]) -> float:
    honest = market.outcome.utility(party)
    return max((outcome.utility(party) - honest for outcome in lies), default=0.0)

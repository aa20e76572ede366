"""What an audit finds in each market, and the totals over many."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from .market import Market
from .misreports import price_gain, shortfall_gain, trip_gain
from .yardstick import Yardstick, yardstick_for

_ROUNDING = 1e-6


class Finding(NamedTuple):
    """Of one market. Each list has the most that each party gains by one kind of lie, in cents."""

    welfare: float
    yardstick: Yardstick
    es_gains: list[float]
    agp_gains: list[float]
    trip_gains: list[float]
    shortfall_gains: list[float]
    ir_violations: int
    deficit: bool


def examine(market: Market, grid: int) -> Finding:
    """Individual rationality and the budget are judged where all are honest."""
    outcome = market.outcome
    return Finding(
        welfare=outcome.welfare,
        yardstick=yardstick_for(market),
        es_gains=[price_gain(market, es, grid) for es in market.buyers if grid],
        agp_gains=[price_gain(market, vehicle, grid) for vehicle in market.sellers if grid],
        trip_gains=[trip_gain(market, vehicle) for vehicle in market.sellers if grid],
        shortfall_gains=[shortfall_gain(market, es) for es in market.buyers if grid],
        ir_violations=sum(deal.utility < -_ROUNDING for deal in outcome.deals.values()),
        deficit=outcome.surplus < -_ROUNDING,
    )


def add_up(findings: Sequence[Finding]) -> dict[str, Any]:
    """A figure is None where there was nothing to measure: no trade was worth making, or nobody lied."""
    ratios = [f.welfare / f.yardstick.welfare for f in findings if f.yardstick.welfare > _ROUNDING]
    es_gains = [gain for finding in findings for gain in finding.es_gains]
    agp_gains = [gain for finding in findings for gain in finding.agp_gains]
    gains = [gain for gain in es_gains + agp_gains if gain > _ROUNDING]
    trip_gains = [gain for finding in findings for gain in finding.trip_gains]
    shortfall_gains = [gain for finding in findings for gain in finding.shortfall_gains]
    exact = sum(finding.yardstick.exact for finding in findings)
    return {
        "markets": len(findings),
        "yardstick": "exact" if exact == len(findings) else "bound",
        "exact_markets": exact,
        "efficiency": fmean(ratios) if ratios else None,
        "min_efficiency": min(ratios, default=None),
        "es_gainers": _share_who_gain(es_gains),
        "agp_gainers": _share_who_gain(agp_gains),
        "max_gain": _largest(es_gains + agp_gains),
        "mean_gain": fmean(gains) if gains else None,
        "trip_gainers": _share_who_gain(trip_gains),
        "max_trip_gain": _largest(trip_gains),
        "shortfall_gainers": _share_who_gain(shortfall_gains),
        "max_shortfall_gain": _largest(shortfall_gains),
        "ir_violations": sum(finding.ir_violations for finding in findings),
        "deficits": sum(finding.deficit for finding in findings),
    }


def _share_who_gain(gains: Sequence[float]) -> float | None:
    return fmean(gain > _ROUNDING for gain in gains) if gains else None


def _largest(gains: Sequence[float]) -> float | None:
    return max((gain for gain in gains if gain > _ROUNDING), default=0.0) if gains else None

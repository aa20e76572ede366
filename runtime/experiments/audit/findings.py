"""What an audit finds in each market, and the totals over many."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from .lies import best_gain
from .market import Market
from .yardstick import Yardstick, measure_optimum

_ROUNDING = 1e-6


class Finding(NamedTuple):
    welfare: float
    yardstick: Yardstick
    es_gains: list[float]
    agp_gains: list[float]
    ir_violations: int
    deficit: bool


def examine(market: Market, grid: int) -> Finding:
    """Individual rationality and the budget are judged where all are honest."""
    outcome = market.outcome
    return Finding(
        welfare=outcome.welfare,
        yardstick=measure_optimum(market.problem),
        es_gains=[best_gain(market, es, grid) for es in market.buyers if grid],
        agp_gains=[best_gain(market, vehicle, grid) for vehicle in market.sellers if grid],
        ir_violations=sum(deal.utility < -_ROUNDING for deal in outcome.deals.values()),
        deficit=outcome.surplus < -_ROUNDING,
    )


def add_up(findings: Sequence[Finding]) -> dict[str, Any]:
    """A figure is None where there was nothing to measure: no trade was worth making, or nobody lied."""
    ratios = [f.welfare / f.yardstick.welfare for f in findings if f.yardstick.welfare > _ROUNDING]
    es_gains = [gain for finding in findings for gain in finding.es_gains]
    agp_gains = [gain for finding in findings for gain in finding.agp_gains]
    gains = [gain for gain in es_gains + agp_gains if gain > _ROUNDING]
    exact = sum(finding.yardstick.exact for finding in findings)
    return {
        "markets": len(findings),
        "yardstick": "exact" if exact == len(findings) else "bound",
        "exact_markets": exact,
        "efficiency": fmean(ratios) if ratios else None,
        "min_efficiency": min(ratios, default=None),
        "es_gainers": _share_who_gain(es_gains),
        "agp_gainers": _share_who_gain(agp_gains),
        "max_gain": max(gains, default=0.0) if es_gains or agp_gains else None,
        "mean_gain": fmean(gains) if gains else None,
        "ir_violations": sum(finding.ir_violations for finding in findings),
        "deficits": sum(finding.deficit for finding in findings),
    }


def _share_who_gain(gains: Sequence[float]) -> float | None:
    return fmean(gain > _ROUNDING for gain in gains) if gains else None

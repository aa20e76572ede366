"""The five actors, their messages and their algorithms. Nothing here does I/O or reads a clock.

The names below are the public ones: what a user's own forecaster, router, auction or scheduler works with.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .forecasting import Forecaster
    from .market.auction import Auction, Award, Book, ClockQuestion, Dialogue, PlanQuestion
    from .messages.market import Need, Offer, Plan
    from .routing.problem import Router, RoutingProblem
    from .scheduling.scheduler import Option, Scheduler

__all__ = [
    "Auction",
    "Award",
    "Book",
    "ClockQuestion",
    "Dialogue",
    "Forecaster",
    "Need",
    "Offer",
    "Option",
    "Plan",
    "PlanQuestion",
    "Router",
    "RoutingProblem",
    "Scheduler",
]

_HOMES = {
    "forecasting": ("Forecaster",),
    "market.auction": ("Auction", "Award", "Book", "ClockQuestion", "Dialogue", "PlanQuestion"),
    "messages.market": ("Need", "Offer", "Plan"),
    "routing.problem": ("Router", "RoutingProblem"),
    "scheduling.scheduler": ("Option", "Scheduler"),
}


def __getattr__(name: str) -> Any:
    # A UAV's process imports this package, and needs no NumPy.
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""The two ways in which providers charge their users and share out their processors."""

import math
from collections.abc import Mapping
from typing import Protocol

from ..messages.market import Listing
from ..profiles import Admission
from ..steps import Task


def delay_value(task: Task) -> float:
    """What a second of delay costs the user, kappa."""
    if task.reward is not None and task.deadline_s is not None:
        return task.reward / task.deadline_s
    assert task.time_value is not None
    return task.time_value


class Pricing(Protocol):
    """The rules that users and providers both go by."""

    delay_factor: int
    """How many times over a user bears the delay that others at its provider cause it."""
    sells_taken_slots: bool

    def weight(self, task: Task) -> float:
        """The task's claim on a shared processor, gamma."""
        ...

    def charge(self, task: Task, listing: Listing, list_price: float) -> float:
        """What the user pays at an empty provider."""
        ...

    def late_starters(self, weights: Mapping[int, float]) -> list[int]:
        """Those of the newcomers to a group who let the others move first."""
        ...


class ListPrices:
    """The paper's: one price for a task, and whoever holds a slot keeps it."""

    delay_factor, sells_taken_slots = 1, False

    def weight(self, task: Task) -> float:
        return task.weight

    def charge(self, task: Task, listing: Listing, list_price: float) -> float:
        return list_price

    def late_starters(self, weights: Mapping[int, float]) -> list[int]:
        return []


class SlotPrices:
    """Priced admission: a user pays for its computing, and for delaying others as much as they delay it."""

    delay_factor, sells_taken_slots = 2, True

    def weight(self, task: Task) -> float:
        """These weights make a processor's total cost of delay least."""
        return math.sqrt(delay_value(task) * task.cycles)

    def charge(self, task: Task, listing: Listing, list_price: float) -> float:
        return listing.cost_per_cycle * task.cycles

    def late_starters(self, weights: Mapping[int, float]) -> list[int]:
        """Heavy tasks lose most by sharing a processor, so the lighter half lets them spread out first."""
        return sorted(weights, key=weights.__getitem__)[: len(weights) // 2]


def pricing_under(rules: Admission) -> Pricing:
    return SlotPrices() if rules.part.priced else ListPrices()

"""What bought slots are worth to an ES."""

import numpy as np
from scipy.special import ndtri

from .records import Row, Setting

_CASES = 15


def worth_of_slots(setting: Setting, es: str, outlook: Row | None, slots: int) -> float:
    """Its list price for each. Where trade is by the UAV, what they can be expected to earn by its outlook.

    That is how many of the tasks that it would turn away they serve, times the mean worth of those tasks.
    """
    if not setting.scenario.parts.auction.by_the_uav:
        return float(setting.es[es]["price"] * slots)
    if outlook is None:
        return 0.0
    tasks = outlook["tasks"] + outlook["spread"] * ndtri((np.arange(_CASES) + 0.5) / _CASES)
    tasks = tasks[tasks > setting.es[es]["slots"]]
    if not len(tasks):
        return 0.0
    turned_away, bands = tasks - setting.es[es]["slots"], len(setting.task_worths)
    # Each quantile stands for an equal band of the tasks, and the lowest bands are turned away first.
    in_band = (turned_away[:, None] - np.arange(bands) * tasks[:, None] / bands).clip(
        0, tasks[:, None] / bands
    )
    mean_worth = (in_band @ sorted(setting.task_worths)).sum() / turned_away.sum()
    return float(mean_worth * np.minimum(turned_away, slots).sum() / _CASES)

"""What bought slots are worth to an ES."""

import json

import numpy as np
from scipy.special import ndtri

from .game import Floats
from .records import Row, Setting

_CASES = 15


def worth_of_slots(setting: Setting, es: str, outlook: Row | None, slots: Floats) -> float:
    """Its list price for each. Where trade is by the UAV, what they can be expected to earn by its outlook.

    That is how many of the tasks that it could not serve they serve, times the mean worth of those tasks.
    `slots` has an entry for each timeslot.
    """
    if not setting.scenario.parts.auction.by_the_uav:
        return float(setting.es[es]["price"] * slots.sum())
    if outlook is None:
        return 0.0
    means, spreads = np.array(
        json.loads(outlook["timeslots"] or "0") or [(outlook["tasks"], outlook["spread"])]
    ).T
    tasks = (means + spreads * ndtri((np.arange(_CASES)[:, None] + 0.5) / _CASES)).clip(min=0)
    reached, bands = outlook["covered"] * tasks, len(setting.task_worths)
    turned_away, beyond = (reached - setting.es[es]["slots"]).clip(min=0), tasks - reached
    if not (unserved := turned_away + beyond).any():
        return 0.0
    # Each quantile stands for an equal band of the tasks, and the lowest bands are turned away first.
    band = reached[..., None] / bands
    in_band = (turned_away[..., None] - np.arange(bands) * band).clip(0, band) + beyond[..., None] / bands
    mean_worth = (in_band @ sorted(setting.task_worths)).sum() / unserved.sum()
    return float(mean_worth * np.minimum(unserved, slots).sum() / _CASES)

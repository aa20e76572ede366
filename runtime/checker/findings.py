"""What the checker finds in one round."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np


class Findings(NamedTuple):
    """A round has passed its check if it has no violations."""

    figures: dict[str, float]
    violations: list[str]
    outcomes: list[tuple[object, ...]]
    """Rows for the table of that name."""
    timeslots: Sequence[dict[str, float]] = ()
    """In a world with time, some of the figures for each."""


def added_up(parts: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The figures of several timeslots, or of several regions. A percentile is the parts' weighted mean."""
    figures = {key: sum(own[key] for own in parts) for key in parts[0]}
    figures["max_regret"] = max(own["max_regret"] for own in parts)
    for name in ("human", "machine"):
        p95_s, finished = (
            np.array([own[f"{name}_{key}"] for own in parts]) for key in ("latency_p95_s", "finished")
        )
        figures[f"{name}_latency_p95_s"] = float(p95_s @ finished / max(1, finished.sum()))
    return figures

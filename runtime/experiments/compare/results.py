"""A study's runs as numbers: means, 95% intervals, and differences paired by seed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, stdev
from typing import Any, NamedTuple

from scipy.special import stdtrit

from .grid import Grid
from .latency import Distribution
from .measures import numbers_of


class Estimate(NamedTuple):
    """The mean of a sample, with its uncertainty."""

    mean: float
    ci95: float | None
    """Half the width of Student's 95% interval. One trial has none."""


def estimate(sample: Sequence[float]) -> Estimate:
    if len(sample) < 2:
        return Estimate(fmean(sample), None)
    quantile = float(stdtrit(len(sample) - 1, 0.975))
    return Estimate(fmean(sample), quantile * stdev(sample) / math.sqrt(len(sample)))


class Trial(NamedTuple):
    """One run's measures by their dotted keys, and how many faults its check found."""

    numbers: Mapping[str, float]
    violations: int


def trial_of(run: Mapping[str, Any]) -> Trial:
    """From a run's summary."""
    return Trial(numbers_of(run), len(run["violations"]))


@dataclass(frozen=True)
class Results:
    """All that tables, figures and the page show, whether it was just played or is read from a folder."""

    grid: Grid
    methods: Mapping[str, str]
    """What each label stands for. The first is the reference."""
    seeds: range
    trials: Mapping[tuple[str, str], Sequence[Trial]]
    """By point and method, one for each seed."""
    latencies: Mapping[tuple[str, str], Mapping[str, Distribution]]
    """By point and method, then by class of users. The first releases kept none."""

    @property
    def reference(self) -> str:
        return next(iter(self.methods))

    @cached_property
    def measures(self) -> list[str]:
        """Dotted keys, such as `stages.market.doi_s`."""
        return list(dict.fromkeys(key for own in self.trials.values() for one in own for key in one.numbers))

    def sample(self, point: str, method: str, measure: str) -> list[float]:
        """A value for each seed. A summary leaves out the counters of overhead that stayed at 0."""
        return [trial.numbers.get(measure, 0) for trial in self.trials[point, method]]

    def level(self, point: str, method: str, measure: str) -> Estimate:
        return self._estimates[point, method, measure][0]

    def difference(self, point: str, method: str, measure: str) -> Estimate:
        """This method less the reference, seed by seed."""
        return self._estimates[point, method, measure][1]

    @cached_property
    def _estimates(self) -> dict[tuple[str, str, str], tuple[Estimate, Estimate]]:
        found = {}
        for point, method in self.trials:
            for measure in self.measures:
                own, first = (self.sample(point, name, measure) for name in (method, self.reference))
                differences = [a - b for a, b in zip(own, first, strict=True)]
                found[point, method, measure] = estimate(own), estimate(differences)
        return found

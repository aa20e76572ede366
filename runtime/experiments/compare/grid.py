"""The points of a study: every combination of the swept values, by the labels of those values."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

_BETWEEN = "; "
_LONG_FRACTION = re.compile(r"-?\d+\.\d{13,}(e-\d+)?")


@dataclass(frozen=True)
class Grid:
    """It has labels alone, so that one read from a folder is as good as one that was just planned."""

    axes: Mapping[str, Sequence[str]]
    """The labels of each swept key's values. Without a sweep there is one point, whose name is empty."""

    @cached_property
    def points(self) -> dict[str, dict[str, str]]:
        """By its name, each point's label for every key. The last key changes fastest."""
        combinations = (dict(zip(self.axes, own, strict=True)) for own in product(*self.axes.values()))
        return {self.name_of(labels): labels for labels in combinations}

    @property
    def keys(self) -> str | None:
        """In the form of a point's name."""
        return _BETWEEN.join(self.axes) or None

    def name_of(self, labels: Mapping[str, str]) -> str:
        return _BETWEEN.join(labels[key] for key in self.axes)

    def numbers(self, key: str) -> dict[str, float] | None:
        """By label, if all of that key's values are numbers."""
        try:
            numbers = {label: as_number(label) for label in self.axes[key]}
            return numbers if all(map(math.isfinite, numbers.values())) else None
        except (ValueError, OverflowError):
            return None


def as_number(text: str) -> float:
    try:
        return int(text)
    except ValueError:
        return float(text)


def spelt_out(labels: Mapping[str, str], between: str = ", ") -> str:
    return between.join(f"{key} = {_shown(label)}" for key, label in labels.items())


def _shown(label: str) -> str:
    """The 0.30000000000000004 of `np.linspace` reads 0.3. Tables keep it whole, for programs to look up."""
    return f"{float(label):.12g}" if _LONG_FRACTION.fullmatch(label) else label

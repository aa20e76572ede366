"""How each method looks, in figures and on the page. They can be told apart without colour."""

from collections.abc import Mapping
from itertools import count
from typing import NamedTuple

from ....configs.methods import METHODS

_GREY, _BLACK = "#999999", "#000000"
# Okabe and Ito's colours, which readers with any kind of colour blindness can tell apart.
_COLOURS = ("#0072B2", _GREY, "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", _BLACK)
_MARKERS = "os^vDP*X<"
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "++++")
_DASHES = ((), (4, 2), (1, 1.5), (5, 1.5, 1, 1.5), (8, 2), (2, 2), (3, 1, 1, 1, 1, 1))


class Look(NamedTuple):
    """One method's style, for lines and for bars."""

    colour: str
    marker: str
    hatch: str
    dashes: tuple[float, ...]

    @property
    def error_colour(self) -> str:
        """Of an error bar, which lies half on a bar of this colour and half on white."""
        return _GREY if self.colour == _BLACK else _BLACK


def looks_of(methods: Mapping[str, str]) -> dict[str, Look]:
    """A built-in method looks the same in every figure, whatever its label."""
    labels = {definition: label for label, definition in reversed(list(methods.items()))}
    places = {labels[name]: index for index, name in enumerate(METHODS) if name in labels}
    spare = (index for index in count() if index not in places.values())
    return {label: _look(places[label] if label in places else next(spare)) for label in methods}


def _look(index: int) -> Look:
    return Look(
        _COLOURS[index % len(_COLOURS)],
        _MARKERS[index % len(_MARKERS)],
        _HATCHES[index % len(_HATCHES)],
        _DASHES[index % len(_DASHES)],
    )

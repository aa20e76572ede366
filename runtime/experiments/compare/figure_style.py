"""A matplotlib Figure that is fit for a paper wherever it is saved, and changes no global setting."""

import io
import math
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

_COLUMN_IN, _PAGE_IN = 3.5, 7.16
_LETTERS_PER_IN = 15
_LINE_IN = 0.16
_WORD_ENDS = re.compile(r"(?<=[ +:/])|(?<=[a-z]\.)|(?=\()")


def paper_style() -> AbstractContextManager[None]:
    """Publishers refuse Type 3 fonts."""
    return matplotlib.rc_context({"font.size": 8, "axes.titlesize": 8, "pdf.fonttype": 42, "ps.fonttype": 42})


class PaperFigure(Figure):
    """It brings its style along to `savefig`, which matplotlib would take from its global settings."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        options.setdefault("dpi", 300)
        with paper_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been used."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=150)
        return picture.getvalue()


def panels(titles: Sequence[str], height_in: float) -> tuple[PaperFigure, list[Axes]]:
    """One panel is a column wide, and several are a page wide. They share their scales."""
    columns = 2 if len(titles) == 4 else min(3, len(titles))
    rows, width_in = math.ceil(len(titles) / columns), _COLUMN_IN if columns == 1 else _PAGE_IN
    figure = PaperFigure(figsize=(width_in, rows * height_in), layout="constrained")
    made: list[Axes] = []
    for index, title in enumerate(titles, 1):
        first = made[0] if made else None
        axes = figure.add_subplot(rows, columns, index, sharex=first, sharey=first)
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=8)
        write(axes.title, title, 0.85 * width_in / columns)
        made.append(axes)
    return figure, made


def name_axes(made: Sequence[Axes], x: str, y: str) -> None:
    for axes in made:
        write(axes.xaxis.label, x, 2.8 if len(made) < 3 else 2)
        if (place := axes.get_subplotspec()) and place.is_first_col():
            write(axes.yaxis.label, y, 1.9)


def add_legend(figure: Figure, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Above the panels, which keep their height."""
    width_in, height_in = figure.get_size_inches()
    entry_in = max(map(len, labels)) / _LETTERS_PER_IN + 0.38
    columns = max(1, min(len(labels), int(width_in / entry_in)))
    # The labels come later, since matplotlib would leave out one that starts with an underscore.
    legend = figure.legend(
        handles,
        ["x"] * len(labels),
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        columnspacing=1,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        write(text, label, width_in - 0.5)
    lines = sum(text.get_text().count("\n") + 1 for text in legend.get_texts())
    figure.set_size_inches(width_in, height_in + _LINE_IN * math.ceil(lines / columns))


def write(text: Text, words: str, width_in: float) -> None:
    text.set_text(as_words(words, width_in))


def as_words(words: str, width_in: float) -> str:
    """Wrapped to that width. A $ in a user's label is not mathematics."""
    letters, lines = int(width_in * _LETTERS_PER_IN), []
    for given in words.split("\n"):
        lines.append("")
        for word in _WORD_ENDS.split(given):
            for piece in (word[at : at + letters] for at in range(0, len(word), letters)):
                if len((lines[-1] + piece).rstrip()) > letters:
                    lines.append("")
                lines[-1] += piece
    return "\n".join(map(str.rstrip, lines)).replace("$", r"\$")

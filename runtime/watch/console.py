"""Printing: results to standard output, progress to standard error, and users' text as plain text."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence

SIGNALLING_COLUMNS = {
    "doi_s": "Modelled\nDoI (s)",
    "ecoi_j": "Modelled\nECoI (J)",
    "doi_measured_s": "Measured\nDoI (s)",
    "ecoi_measured_j": "Measured\nECoI (J)",
}
"""The heading of each figure, wherever a table shows them."""


def plain(text: object) -> str:
    """Spell out control characters, so that a name from a file cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def say(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    """Print the first column flush left and the others flush right. An empty header is left out."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(
        title=title and plain(title),
        title_justify="left",
        box=box.SIMPLE,
        show_header=any(header),
    )
    for position, name in enumerate(header):
        table.add_column(plain(name), justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    Console(markup=False, emoji=False, highlight=False).print(table)

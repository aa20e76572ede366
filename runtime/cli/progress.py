"""Progress on standard error: one line that renews itself on a terminal, and plain lines elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..watch.console import plain, say


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Lines that start with "note:" stay on the screen."""
    if not sys.stderr.isatty():
        yield say
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    with console.status("") as status:

        def show(text: str) -> None:
            (console.print if text.startswith("note:") else status.update)(Text(plain(text)))

        yield show

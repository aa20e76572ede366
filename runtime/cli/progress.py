"""Progress on standard error: a line or a bar that renews itself on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..watch.console import plain, say

_LINE_EVERY_S = 10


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


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar with the time left on a terminal, and a line every few seconds elsewhere."""
    if not sys.stderr.isatty():
        yield _lines()
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = ("runs", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2) as bar:

        def advance(finished: int, total: int) -> None:
            task = bar.task_ids[0] if bar.task_ids else bar.add_task("", total=total, completed=finished)
            bar.update(task, completed=finished)

        yield advance


def _lines() -> Callable[[int, int], None]:
    due_s = 0.0

    def advance(finished: int, total: int) -> None:
        nonlocal due_s
        if finished == total or time.monotonic() >= due_s:
            due_s = time.monotonic() + _LINE_EVERY_S
            say(f"{finished:,} of {total:,} runs")

    return advance

"""What every view of a run reads from."""

from collections import deque
from typing import Protocol

from .overview import Overview
from .round_view import RoundView
from .selection import MessageRow, Selection
from .streets import Line

BATCH = 5000


class Source(Protocol):
    """Any thread may call these."""

    caveat: str
    """What this source cannot show."""
    notes: deque[str]
    """What the terminal has yet to say of the source itself."""

    def overview(self) -> Overview | None:
        """None until a run has begun."""
        ...

    def round(self, number: int, region: int | None = None) -> RoundView | None:
        """Without a region, as many as one picture has room for."""
        ...

    def streets(self) -> list[Line]: ...

    def page(self, selection: Selection, offset: int, size: int) -> tuple[int, list[MessageRow]]: ...

    def news(self, selection: Selection) -> list[MessageRow] | None:
        """Those selected from the next `BATCH` unread messages of each store, or None if all are read."""
        ...

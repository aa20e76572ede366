"""Headers that are known by their shape alone, and files that have none."""

from collections import Counter
from collections.abc import Sequence

from .cells import filled_width
from .numbers import is_number
from .periods import is_period
from .stamps import is_clock, read_stamp

Rows = Sequence[list[str]]


def is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell) or read_stamp(cell) is not None or is_period(cell)


def first_values(rows: Rows) -> int | None:
    """The first row with a number or a time that is as wide as the rows below it. Titles are narrower."""
    width = _usual_length(rows)
    return next(
        (n for n, cells in enumerate(rows) if len(cells) >= width and any(map(is_value, cells))), None
    )


def words_above_values(rows: Rows) -> int | None:
    first = first_values(rows)
    if first is None:
        return None
    width = usual_width(rows[first:])
    fitting = [
        index
        for index, cells in enumerate(rows[:first])
        if width <= filled_width(cells) <= len(rows[first]) and sum(map(bool, cells)) >= width - 1
    ]
    # A row of units lies below a header. Above a single column, only its place tells a title from a name.
    return fitting[0 if width > 1 else -1] if fitting else None


def has_columns(rows: Rows, count: int) -> bool:
    """Rows may lack their last cells, or end in a delimiter."""
    widths = Counter(map(filled_width, rows))
    too_wide = sum(rows_of for width, rows_of in widths.items() if width > count)
    return too_wide <= len(rows) // 10 and max(map(len, rows)) >= count


def column_count(rows: Rows) -> int:
    return max(map(filled_width, rows))


def columns_of(rows: Rows) -> list[list[str]]:
    """A short row has no cell in the last ones."""
    return [[cells[column] for cells in rows if column < len(cells)] for column in range(column_count(rows))]


def usual_width(rows: Rows) -> int:
    return Counter(map(filled_width, rows)).most_common(1)[0][0]


def _usual_length(rows: Rows) -> int:
    """Of the rows with values, the least that is not rare."""
    lengths = sorted(len(cells) for cells in rows if any(map(is_value, cells)))
    return lengths[len(lengths) // 4] if lengths else 0

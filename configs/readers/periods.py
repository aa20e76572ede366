"""Times that are written as a period, such as 07:00-07:15. Its start is the row's time."""

import re
from collections import Counter
from collections.abc import Collection

from .cells import clean
from .stamps import clock_seconds, read_stamp

_CLOCK = r"\d\d?[:.h]\d\d(?::\d\d(?:\.\d+)?)?"
_HALF = r"\s*[ap]\.?\s?m\.?"
_DASH = r"\s*[\u2013\u2014~]\s*|\s+(?:-|to|bis)\s+"
_TWO_CLOCKS = re.compile(
    rf"(?P<date>.*?)(?P<start>{_CLOCK}(?P<half>{_HALF})?)(?:(?P<hyphen>-)|{_DASH})"
    rf"(?P<end>{_CLOCK}(?P<end_half>{_HALF})?)",
    re.IGNORECASE,
)
_TWO_TIMES = re.compile(rf"(.*\d:\d\d.*?)(?:{_DASH}|/(?=\d{{4}}-))(.*\d:\d\d.*)")
_AN_OFFSET = re.compile(r"(0?\d|1[0-2]):[03]0")
_MAX_CHARS = 100


def is_period(cell: str) -> bool:
    return start_of(cell) != cell


def start_of(cell: str) -> str:
    """The cell without the end of its period, if it has one."""
    text = clean(cell)
    if len(text) > _MAX_CHARS:
        return cell
    if clocks := _TWO_CLOCKS.fullmatch(text):
        return clocks["date"] + _with_colon(clocks["start"]) + _half_from_the_end(clocks)
    times = _TWO_TIMES.fullmatch(text)
    return times[1] if times and read_stamp(times[2]) else cell


def are_periods(cells: Collection[str]) -> bool:
    """07:00-07:30 alone could also be a time with a UTC offset, so it takes the whole column to tell.

    An offset stays as the time goes on. The end of a period goes on with it.
    """
    pairs = set()
    for cell in cells:
        clocks = _TWO_CLOCKS.fullmatch(clean(cell)) if len(cell) <= _MAX_CHARS else None
        if clocks and clocks["hyphen"] and not clocks["end_half"]:
            pairs.add((_with_colon(clocks["start"]), _with_colon(clocks["end"])))
        elif is_period(cell):
            return True
        elif not pairs:
            return False
    starts, ends = {start for start, _ in pairs}, {end for _, end in pairs}
    lengths_s = Counter(((clock_seconds(b) or 0) - (clock_seconds(a) or 0)) % 86_400 for a, b in pairs)
    in_step = len(starts) > 1 and 2 * max(lengths_s.values()) > len(pairs)
    chained = len(pairs) == len(ends) == len(starts) and any(b in starts - {a} for a, b in pairs)
    return len(ends) > 1 and (in_step or chained or sum(not _AN_OFFSET.fullmatch(end) for end in ends) > 2)


def _half_from_the_end(clocks: re.Match[str]) -> str:
    """12:00-1:00 AM starts at 12 AM, and 11:00-12:00 PM at 11 AM."""
    if clocks["half"] or not clocks["end_half"]:
        return ""
    start, end = (int(re.split("[:.h]", clocks[part].lower())[0]) % 12 for part in ("start", "end"))
    return " PM" if ("p" in clocks["end_half"].lower()) == (start <= end) else " AM"


def _with_colon(clock: str) -> str:
    return re.sub(r"^(\d\d?)\.", r"\1:", clock)

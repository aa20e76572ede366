"""One written time, taken apart. Which of 01/02 is the day is left to `times`, which sees the whole column.

General date parsers guess for each value alone and fill in what is absent, so they misread silently.
"""

import re
import unicodedata
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from .cells import clean

_MONTHS = (
    "january januar janvier enero janeiro gennaio januari janner",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|at|de|t|um|[\u5e74\u6708\u65e5]"
)
_CLOCK = re.compile(
    r"(?<![\d:+])(?P<hour>\d\d?)"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|h\b|(?=\s*[ap]\.?\s?m\b))(?![\d:])"
    r"\s*(?:(?P<half>[ap])\.?\s?m\b\.?|uhr)?"
    r"\s*(?P<utc>z\b|utc|gmt)?"
    r"\s*(?:(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?(?!\d))?"
    r"\s*(?:[a-z]{1,3}[sdet]t\b|\[[\w/+-]+\]|\([a-z ]+\))?"
)
_DOTTED_CLOCK = re.compile(r"(?<=\d[ t])(\d\d?)\.(\d\d)(?:\.(\d\d))?$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d(:.*)?)?|\d{8}T\d{4}.*")

Fields = tuple[int, int, int]


class Stamp(NamedTuple):
    """A date whose order may still be open, with its time of day and any UTC offset."""

    fields: Fields
    """The three numbers of the date."""
    form: str
    """`ymd` where the order is certain. Otherwise `??y`, `???` for a two-digit year, or `dotted`."""
    clock_s: float
    offset_s: int | None = None


def read_stamp(cell: str) -> Stamp | None:
    text = clean(cell).removeprefix("'")
    if len(text) > 80:
        return None
    if _ISO.fullmatch(text):
        try:
            return from_datetime(datetime.fromisoformat(text))
        except ValueError:
            pass  # 24:00, AM or a zone's name, which the general way knows.
    text = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    text = re.sub(r"(?<=/\d{4}):", " ", text)  # As web servers log it.
    text = _DOTTED_CLOCK.sub(lambda match: ":".join(filter(None, match.groups())), text)
    clock_s, offset_s = 0.0, None
    if clock := _CLOCK.search(text):
        seconds = _clock_seconds(clock)
        if seconds is None:
            return None
        clock_s, offset_s = seconds, _offset_seconds(clock)
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    date = _read_date(text)
    return Stamp(*date, clock_s, offset_s) if date else None


def from_datetime(time: datetime) -> Stamp:
    offset = time.utcoffset()
    clock_s = time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6
    offset_s = None if offset is None else int(offset.total_seconds())
    return Stamp((time.year, time.month, time.day), "ymd", clock_s, offset_s)


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day with no date."""
    return len(cell) < 40 and _CLOCK.fullmatch(clean(cell).lower()) is not None


def clock_seconds(cell: str) -> float | None:
    clock = _CLOCK.fullmatch(clean(cell).lower()) if len(cell) < 40 else None
    return _clock_seconds(clock) if clock else None


def _clock_seconds(clock: re.Match[str]) -> float | None:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "p")
    total = hour * 3600 + minute * 60 + second
    return total if minute < 60 and second < 61 and total <= 86_400 else None


def _offset_seconds(clock: re.Match[str]) -> int | None:
    if clock["sign"]:
        return int(f"{clock['sign']}1") * (int(clock["hours"]) * 3600 + int(clock["minutes"] or 0) * 60)
    return 0 if clock["utc"] else None


@lru_cache(maxsize=4096)
def _read_date(text: str) -> tuple[Fields, str] | None:
    plain = "".join(char for char in unicodedata.normalize("NFD", text) if not unicodedata.combining(char))
    if re.search(r"[^\w\s.,/'\u2010-\u2015-]", plain):
        return None
    numbers = re.findall(r"\d+", plain)
    words = [word for word in re.findall(r"[^\W\d_]+", plain) if not _FILLER.fullmatch(word)]
    if len(numbers) == 1 and not words and re.fullmatch(r"(19|20)\d{6}", numbers[0]):
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    lengths = "".join({1: "n", 2: "n", 4: "Y"}.get(len(number), "?") for number in numbers)
    values = list(map(int, numbers))
    if len(words) == 1 and (month := _month(words[0])) and lengths in ("Yn", "nY", "nn"):
        year, day = values if lengths == "Yn" else values[::-1]
        return (full_year(year), month, day), "ymd"
    if words or lengths not in ("Ynn", "nnY", "nnn"):
        return None
    form = {"Ynn": "ymd", "nnY": "dotted" if plain.count(".") >= 2 else "??y", "nnn": "???"}[lengths]
    return (values[0], values[1], values[2]), form


def full_year(year: int) -> int:
    """Two-digit years run from 1969 to 2068, as in POSIX."""
    return year if year > 99 else year + (1900 if year >= 69 else 2000)


def _month(word: str) -> int | None:
    found = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 and len(word) >= 3 else None

"""The options that settle what a data file leaves open. None is needed for a file that is clear."""

import re
from typing import Literal

from pydantic import field_validator

from .settings import Section

_STEP_UNITS_S = {"s": 1, "min": 60, "h": 3600, "d": 86_400}


def _seconds(step: object) -> int:
    match = re.fullmatch(rf"\s*([0-9]{{1,6}}) ?({'|'.join(_STEP_UNITS_S)})\s*", str(step))
    if not match or not 0 < (seconds := int(match[1]) * _STEP_UNITS_S[match[2]]) <= 7 * 86_400:
        raise ValueError('should be a whole number of s, min, h or d, such as "15min", from 1 s to 7 d')
    return seconds


class ReadOptions(Section):
    """How to read data files where they are ambiguous."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Whether 01/02/2024 is day first or month first."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, which says whether 1,234 is about one or about a thousand."""
    encoding: str | None = None
    """The code page of files that are not Unicode, such as "cp1251"."""
    sheet: str | None = None
    """The sheet to read in a workbook that has several."""
    time_zone: str | None = None
    """The zone whose clock the demand follows, such as "Europe/Lisbon", for times with a UTC offset."""
    layout: Literal["wide", "long"] | None = None
    """Demand as a column for each site (wide), or as rows of time, site and value (long)."""
    value_column: str | None = None
    """The column that holds the demand, in a long table with several columns of numbers."""
    repeats: Literal["mean", "sum"] | None = None
    """How to join values for the same site and time. Unset, a few are averaged and many are refused."""
    negatives: Literal["refuse", "missing", "zero"] = "refuse"
    """What a demand value below zero means."""
    step: str | None = None
    """The length of a round, such as "15min", and of a row in a file without times. Unset, finer
    demand is joined into hours."""

    @property
    def step_s(self) -> int | None:
        return None if self.step is None else _seconds(self.step)

    @field_validator("step", mode="before")
    @classmethod
    def _a_length_of_time(cls, step: object) -> object:
        if step is not None:
            _seconds(step)
        return step

    @field_validator("sheet", "value_column", mode="before")
    @classmethod
    def _named_by_a_number(cls, name: object) -> object:
        return str(name) if type(name) is int else name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(name).decode(name, errors="replace")
        except (LookupError, ValueError):
            raise ValueError("is not a known text encoding; examples are cp1252 and shift_jis") from None
        return name

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            from zoneinfo import ZoneInfo

            try:
                ZoneInfo(name)
            except (KeyError, ValueError, OSError):
                raise ValueError("is not a known time zone; an example is Europe/Lisbon") from None
        return name


DEFAULT_OPTIONS = ReadOptions()

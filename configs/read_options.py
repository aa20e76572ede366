"""The options that settle what a data file leaves open. None is needed for a file that is clear."""

import math
import re
from typing import Literal, Self

from pydantic import field_validator, model_validator

from .settings import Section

_STEP_UNITS_S = {"s": 1, "min": 60, "h": 3600, "d": 86_400}


def _seconds(step: object) -> int:
    match = re.fullmatch(rf"\s*([0-9]{{1,6}}) ?({'|'.join(_STEP_UNITS_S)})\s*", str(step))
    if not match or not 0 < (seconds := int(match[1]) * _STEP_UNITS_S[match[2]]) <= 7 * 86_400:
        raise ValueError('should be a whole number of s, min, h or d, such as "15min", from 1 s to 7 d')
    return seconds


def _unit_seconds(unit: object) -> float:
    try:
        return {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, **_STEP_UNITS_S}.get(str(unit)) or _seconds(unit)
    except ValueError:
        raise ValueError('should be ns, us, ms, s, min, h or d, or a length such as "5min"') from None


class ReadOptions(Section):
    """How to read data files where they are ambiguous."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Whether 01/02/2024 is day first or month first."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, which says whether 1,234 is about one or about a thousand."""
    encoding: str | None = None
    """The code page of files that are not Unicode, such as "cp1251"."""
    sheet: str | None = None
    """The sheet to read in a workbook that has several, or the file in a zip archive."""
    header: tuple[str, ...] | None = None
    """The names of the columns, in order, for a file that has no header row."""
    bounds: tuple[float, float, float, float] | None = None
    """The area to keep: [south, west, north, east] in degrees, or [least x, least y, most x, most y]."""
    time_zone: str | None = None
    """The zone whose clock the demand follows, such as "Europe/Lisbon", for times with a UTC offset."""
    layout: Literal["wide", "long", "events"] | None = None
    """Demand as a column for each site (wide), as rows of time, site and value (long), or as a row for
    each request, trip or session (events)."""
    time_column: str | None = None
    """The column that holds the time of the demand, or of a trace."""
    time_unit: str | None = None
    """The unit of times that count from the start of a trace: ns, us, ms, s, min, h, d, or such as "5min"."""
    site_column: str | None = None
    """The column that names the site of each row of demand."""
    user_column: str | None = None
    """The column that names the user of each row of a trace."""
    value_column: str | None = None
    """The one column that holds the demand. In a log of events, it is added up in place of the rows."""
    columns: tuple[str, ...] | None = None
    """The columns that hold the demand in a wide table, one for each site."""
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

    @property
    def time_unit_s(self) -> float | None:
        return None if self.time_unit is None else _unit_seconds(self.time_unit)

    @field_validator("time_unit", mode="before")
    @classmethod
    def _a_unit_of_time(cls, unit: object) -> object:
        if unit is not None:
            _unit_seconds(unit)
        return unit

    @field_validator("step", mode="before")
    @classmethod
    def _a_length_of_time(cls, step: object) -> object:
        if step is not None:
            _seconds(step)
        return step

    @field_validator("sheet", "time_column", "site_column", "user_column", "value_column", mode="before")
    @classmethod
    def _named_by_a_number(cls, name: object) -> object:
        return str(name) if type(name) is int else name

    @field_validator("header", "columns", mode="before")
    @classmethod
    def _names(cls, given: object) -> object:
        if type(given) in (str, int):
            given = [name.strip() for name in str(given).split(",")]
        if given is None:
            return None
        if not isinstance(given, list | tuple) or not given:
            raise ValueError('should be a list of names, such as ["time", "depot"]')
        return [str(name) if type(name) is int else name for name in given]

    @field_validator("bounds", mode="before")
    @classmethod
    def _four_numbers(cls, given: object) -> object:
        if isinstance(given, str):
            given = given.split(",")
        if given is not None and not (isinstance(given, list | tuple) and len(given) == 4):
            raise ValueError("should be four numbers: [south, west, north, east]")
        return given

    @field_validator("bounds")
    @classmethod
    def _an_area(cls, bounds: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if bounds and not (all(map(math.isfinite, bounds)) and bounds[0] < bounds[2]):
            raise ValueError("should be [south, west, north, east], with south below north")
        return bounds

    @model_validator(mode="after")
    def _choices_agree(self) -> Self:
        if self.columns and self.value_column:
            raise ValueError("has both columns and value_column; keep one")
        if self.columns and (self.site_column or self.layout in ("long", "events")):
            raise ValueError("has columns, which is for a wide table; choose the demand with value_column")
        if self.site_column and self.layout == "wide":
            raise ValueError("has a site_column, which a wide table does not have; keep one of the two")
        return self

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

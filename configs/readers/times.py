"""A column of written times as seconds on the local clock, with one reading for the whole column."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from ..phrases import quoted
from .cells import clean
from .periods import are_periods, start_of
from .stamps import Fields, Stamp, from_datetime, full_year, read_stamp
from .table import Table
from .zones import EPOCH, to_local_clock

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EXCEL_EPOCH = datetime(1899, 12, 30)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)([0-5]\d)?([0-5]\d)?")
_UNIX = re.compile(r"(\d{9,10})(?:[.,](\d+))?|(\d{10})((?:\d{3}){1,3})(?:\.0+)?")
_EARLY_UNIX = re.compile(r"\d{9}")
_SERIAL = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")


def read_number_stamp(cell: str, *, compact: bool = True) -> Stamp | None:
    """A time written as one number: 202401311800, Unix time, or a spreadsheet's count of days."""
    text = clean(cell)
    if compact and (match := _COMPACT.fullmatch(text)):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        return Stamp((year, month, day), "ymd", hour * 3600 + minute * 60 + second) if hour <= 24 else None
    if match := _UNIX.fullmatch(text):
        seconds = float(f"{match[1] or match[3]}.{match[2] or match[4] or 0}")
        return from_datetime(EPOCH.replace(tzinfo=UTC) + timedelta(seconds=seconds))
    if _SERIAL.fullmatch(text):
        return from_datetime(_EXCEL_EPOCH + timedelta(days=float(text.replace(",", "."))))
    return None


def read_times(table: Table, lines: Mapping[str, int]) -> NDArray[np.int64]:
    """Seconds since 1970 on the local clock for each written time. `lines` gives the line it is first on."""
    clock_s, offsets_s = read_clocks(table, lines)
    return to_local_clock(table, np.rint(clock_s).astype(np.int64), offsets_s)


def read_clocks(table: Table, lines: Mapping[str, int]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Seconds since 1970 on the clock as it is written, and its UTC offset or NaN."""
    options, periods = table.options, are_periods(lines)
    if periods:
        table.notes.append(f"Read {quoted(next(iter(lines)))} and its like as periods, by their start.")
    compact = all(_COMPACT.fullmatch(clean(text)) for text in lines)
    stamps: list[Stamp] = []
    dates: dict[tuple[Fields, str], str] = {}
    for text, line in lines.items():
        stamp = read_stamp(start_of(text) if periods else text) or read_number_stamp(text, compact=compact)
        if (
            stamp
            and not stamps
            and (number := _SERIAL.fullmatch(clean(text)) or _EARLY_UNIX.fullmatch(clean(text)))
        ):
            meaning = "a spreadsheet's count of days" if number.re is _SERIAL else "Unix time"
            table.notes.append(
                f"Read {quoted(text)} as {meaning}: {date(*stamp.fields)}. "
                "If it counts from the start of the trace, name its unit with data.time_unit."
            )
        if stamp is None or not -12 * 3600 <= (stamp.offset_s or 0) <= 14 * 3600:
            cause = f"{quoted(text)} is not a date and time" if text.strip() else "the time is missing"
            raise table.error(f"{cause}. A form that always works is 2024-01-31 18:00.", line)
        stamps.append(stamp)
        dates.setdefault((stamp.fields, stamp.form), text)

    if any(form != "ymd" for _, form in dates):
        table.used.add("date_order")
    order = options.date_order or _date_order(table, dates, lines)
    days = {}
    for (fields, form), text in dates.items():
        day = _day(fields, form, order)
        if day is None:
            reading = "" if form == "ymd" else f" when read {_ORDER_NAMES[order]}, as the other dates are"
            if form != "ymd" and options.date_order:
                reading = f" with data.date_order={order}"
            raise table.error(f"{quoted(text)} is not a date in the calendar{reading}.", lines[text])
        days[fields, form] = day
    _refuse_half_converted(table, days, dates, lines)

    first_day = EPOCH.toordinal()
    clock_s = [
        (days[stamp.fields, stamp.form].toordinal() - first_day) * 86_400 + stamp.clock_s for stamp in stamps
    ]
    return np.array(clock_s, np.float64), np.array([stamp.offset_s for stamp in stamps], np.float64)


def _day(fields: Fields, form: str, order: str) -> date | None:
    named = dict(zip("ymd" if form == "ymd" else order, fields, strict=True))
    try:
        return date(named["y"] if form == "ymd" else full_year(named["y"]), named["m"], named["d"])
    except ValueError:
        return None


def _date_order(table: Table, dates: Mapping[tuple[Fields, str], str], lines: Mapping[str, int]) -> str:
    """The one order in which the dates exist."""
    unsettled = [key for key in dates if key[1] != "ymd"]
    if not unsettled:
        return "ymd"
    forms = {form for _, form in unsettled}
    orders = ["dmy", "mdy"]
    if forms == {"???"}:
        # In a log the year changes less often than the day.
        firsts, lasts = ({fields[place] for fields, _ in unsettled} for place in (0, 2))
        if len(firsts) <= len(lasts):
            middles = {fields[1] for fields, _ in unsettled}
            orders = ["ymd"] if len(lasts) > max(len(firsts), len(middles)) else [*orders, "ymd"]
    readings = {order: [_day(*key, order) for key in unsettled] for order in orders}
    fewest = min(days.count(None) for days in readings.values())
    best = [order for order in orders if readings[order].count(None) == fewest]
    if fewest or all(readings[order] == readings[best[0]] for order in best):
        return best[0]
    text = next(dates[key] for key in unsettled if len({_day(*key, order) for order in best}) > 1)
    if forms == {"dotted"}:
        table.notes.append(
            f"Read {quoted(text)} day first, as dates with dots are. "
            "If that is wrong, use --set data.date_order=mdy."
        )
        return "dmy"
    meanings = " or ".join(_ORDER_NAMES[order] for order in best)
    fixes = " or ".join(f"--set data.date_order={order}" for order in best)
    raise table.error(
        f"{quoted(text)} could be {meanings}, and no other date tells. Say which with {fixes}.",
        lines[text],
    )


def _refuse_half_converted(
    table: Table,
    days: Mapping[tuple[Fields, str], date],
    dates: Mapping[tuple[Fields, str], str],
    lines: Mapping[str, int],
) -> None:
    """A spreadsheet set to the other order swaps day and month up to the 12th and leaves the rest."""
    converted = [key for key in days if key[1] == "ymd"]
    left = [day for key, day in days.items() if key[1] != "ymd"]
    if not left or any(day.day <= 12 for day in left) or any(days[key].day > 12 for key in converted):
        return
    as_read = [*left, *(days[key] for key in converted)]
    swapped = [*left, *(date(days[key].year, days[key].day, days[key].month) for key in converted)]
    if max(swapped) - min(swapped) < max(as_read) - min(as_read):
        text = dates[converted[0]]
        raise table.error(
            f"dates up to the 12th, such as {quoted(text)}, seem to have had day and month swapped by a "
            "spreadsheet that left the later ones as text. Give the original file.",
            lines[text],
        )

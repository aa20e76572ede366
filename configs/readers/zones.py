"""UTC offsets. Demand follows the clock on the wall, so every time ends up as local clock time."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
from numpy.typing import NDArray

from .table import Table

EPOCH = datetime(1970, 1, 1)

_SHORTEST_SEASON_S = 14 * 86_400


def to_local_clock(
    table: Table, clock_s: NDArray[np.int64], offsets_s: NDArray[np.float64]
) -> NDArray[np.int64]:
    """`offsets_s` is NaN for a time without an offset, which is local already."""
    aware = ~np.isnan(offsets_s)
    if not aware.any():
        return clock_s
    offsets = offsets_s[aware].astype(np.int64)
    instants_s = clock_s[aware] - offsets
    local_s = clock_s.copy()
    if zone_name := table.options.time_zone:
        table.used.add("time_zone")
        local_s[aware] = instants_s + _offsets_in(zone_name, instants_s)
        table.notes.append(f"Times were converted to the clock of {zone_name}.")
    elif not _is_one_place(instants_s, offsets):
        values, counts = np.unique(offsets, return_counts=True)
        usual_s = int(values[counts.argmax()])
        local_s[aware] = instants_s + usual_s
        table.notes.append(
            f"Times have several UTC offsets and were converted to {timezone(timedelta(seconds=usual_s))}, "
            "the commonest. For another clock, use --set data.time_zone=..."
        )
    elif not offsets.any():
        table.notes.append("Times are in UTC and stay so. For the local clock, use --set data.time_zone=...")
    return local_s


def _offsets_in(zone_name: str, instants_s: NDArray[np.int64]) -> NDArray[np.int64]:
    from zoneinfo import ZoneInfo

    zone, epoch = ZoneInfo(zone_name), EPOCH.replace(tzinfo=UTC)
    # Placeholder dates in the years 1 and 9999 would overflow.
    safe_s = instants_s.clip(-60_000_000_000, 250_000_000_000).tolist()
    offsets = ((epoch + timedelta(seconds=second)).astimezone(zone).utcoffset() for second in safe_s)
    return np.array([offset.total_seconds() if offset else 0 for offset in offsets], np.int64)


def _is_one_place(instants_s: NDArray[np.int64], offsets_s: NDArray[np.int64]) -> bool:
    """Whether the offsets change only as daylight saving changes them: by an hour, and seldom."""
    order = np.argsort(instants_s)
    changes_s = instants_s[order][1:][np.diff(offsets_s[order]) != 0]
    return bool(np.ptp(offsets_s) <= 3600 and (np.diff(changes_s) >= _SHORTEST_SEASON_S).all())

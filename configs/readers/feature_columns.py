"""Columns that stand beside the demand, and are not sites."""

import re
from itertools import pairwise

from .dated_header import TIME_NAMES
from .table import Table

_NEVER_DEMAND = (
    r"year|month|day|mdate|week|weekday|weekend|day_?of_?(week|month|year)|dow|hour|minute|(is_)?holiday"
    r"|is_weekend|lat|latitude|lon|lng|longitude|comments?|notes?|remarks?|index|unnamed_0|utc_offset"
)
_UNIT = r"(_(c|f|k|mm|cm|\d+[hm]|all|m_s|km_h|mj_m2|pct|percent))?"
_FEATURES = (
    r"yr|mnth|date|doy|week_?(no|number|of_?year)|seasons?|work(ing)?_?day|jahr|monat|country_?code|unnamed_\d+"
    r"|is_\w+|\w+_(flag|sin|cos)|((pct|percent)_)?observed|lane_points|weather(sit|_code)?"
    rf"|(atemp|temperature|dew_?point(_temperature)?|humidity|wind_?speed|(rain|snow)fall|precipitation"
    rf"|solar_radiation|visibility){_UNIT}"
)
_FEATURES_OR_PLACES = rf"hr|quarter|flag|quality|label|anomaly|(temp|hum|rain|snow|clouds){_UNIT}"
_COUNTER_NAMES = r"|id|row|no|nr|row_?(id|no|number)|step|round"
_OTHER_COUNTER_NAMES = r"n|x|i|instant|idx|seq|record|row_?num|sr?_no"
_LEAST_ROWS = 12


def feature_columns(table: Table, numeric: list[int], has_demand: bool, times_repeat: bool) -> list[int]:
    """Of the calendar, the weather, how well the demand was measured, or the rows' numbers.

    Rain and HR are also places. They count only beside other features, or a column that is named as demand.
    """
    sure = [column for column in numeric if re.fullmatch(_FEATURES, table.keys[column])]
    unsure = [column for column in numeric if re.fullmatch(_FEATURES_OR_PLACES, table.keys[column])]
    counters = [
        column
        for column in numeric
        if (column == 0 or re.fullmatch(_OTHER_COUNTER_NAMES, table.keys[column])) and not times_repeat
        if len(cells := table.sample(column)) >= _LEAST_ROWS and cells[0] in ("0", "1") and _counts_up(cells)
    ]
    return sure + counters + (unsure if sure or has_demand else [])


def is_bookkeeping(table: Table, column: int, id_is_site: bool) -> bool:
    """A part of the calendar, a remark, or a row number, by a name that leaves no doubt."""
    key = table.keys[column]
    if re.fullmatch(_NEVER_DEMAND, key):
        return True
    if re.fullmatch(TIME_NAMES, key) and (cells := table.sample(column)):
        return all(re.fullmatch(r"[12]\d{9}(\d{3})*", cell) for cell in cells)  # The time again.
    if not re.fullmatch(_COUNTER_NAMES, key) or (key == "id" and id_is_site):
        return False
    cells = table.sample(column)
    if not all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells) or len(set(cells)) < max(len(cells), 2):
        return False
    return column == 0 or _counts_up(cells)


def _counts_up(cells: list[str]) -> bool:
    whole = all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells)
    return whole and all(int(after) == int(before) + 1 for before, after in pairwise(cells))

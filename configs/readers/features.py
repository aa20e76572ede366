"""Columns of numbers that stand beside the demand, and are not sites."""

import re
from itertools import pairwise

from .table import Table
from .time_columns import TIME_NAMES

_NEVER_DEMAND = (
    r"year|yr|month|mnth|date|day|mdate|week|week_?(day|end|no|number)|day_?of_?(week|month|year)|dow|doy"
    r"|week_?of_?year|hour|hr|minute|quarter|seasons?|(is_)?(holiday|weekend|work(ing)?_?day)|jahr|monat"
    r"|lat|latitude|lon|lng|longitude|comments?|notes?|remarks?|index|unnamed_\d+|utc_offset|country_?code"
)
_FEATURES = (
    r"(a?temp|temperature|dew_?point|hum|humidity|wind_?speed|rain|rainfall|snow|snowfall|precipitation"
    r"|clouds|visibility|solar_radiation)(_.{1,5}|_temperature.*|_[a-z0-9]+_[a-z0-9]+)?|weather.*"
    r"|((pct|percent)_)?observed|lane_points|(is_)?(anomaly|flag)|quality|label"
)
_COUNTER_NAMES = r"|id|row|no|nr|row_?(id|no|num|number)|step|round|instant|idx|seq|record|sr_no|s_no"


def is_feature(table: Table, column: int) -> bool:
    """The weather, or how well the demand was measured."""
    return re.fullmatch(_FEATURES, table.keys[column]) is not None


def is_bookkeeping(table: Table, column: int, id_is_site: bool) -> bool:
    """A part of the calendar, a remark, or a row number."""
    key = table.keys[column]
    if re.fullmatch(_NEVER_DEMAND, key):
        return True
    if re.fullmatch(TIME_NAMES, key) and (cells := table.sample(column)):
        return all(re.fullmatch(r"[12]\d{9}(\d{3})*", cell) for cell in cells)  # The time again.
    named = re.fullmatch(_COUNTER_NAMES, key) is not None
    if not (named or column == 0) or (key == "id" and id_is_site):
        return False
    cells = table.sample(column)
    if not all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells) or len(set(cells)) < max(len(cells), 2):
        return False
    counts_up = all(int(after) == int(before) + 1 for before, after in pairwise(cells))
    if named:
        return column == 0 or counts_up
    return counts_up and int(cells[0]) <= 1 and len(cells) >= 12 and len(table.header) > 2

"""The units that a column's name may end in."""

from .cells import column_key
from .table import Table

METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hours"), 3600.0),
    **dict.fromkeys(("ms", "milliseconds"), 0.001),
}


def take_units_row(table: Table, coordinates: tuple[int, int]) -> None:
    """Move a row of units, right below the header, into the columns' names."""
    units = list(map(column_key, table.head[0][1][: len(table.keys)]))
    units += [""] * (len(table.keys) - len(units))
    # A site without coordinates is not a row of units, so dashes count only where nothing else is written.
    if any(units) and not all(units[column] in (*METRES, "deg", "degrees") for column in coordinates):
        return
    for column, unit in enumerate(units):
        if (unit in METRES or unit in HERTZ) and not table.keys[column].endswith(f"_{unit}"):
            table.keys[column] += f"_{unit}"
    table.notes.append(f"Read {table.place(table.head[0][0])} as units.")
    table.drop_first_row()

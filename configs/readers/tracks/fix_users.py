"""The user of each fix, and the column that names it."""

from collections.abc import Sequence, Set

import numpy as np
from numpy.typing import NDArray

from ...limits import MAX_USERS
from ...phrases import counted, listed, quoted
from ..advice import one_of
from ..cells import is_missing, matching
from ..labels import Labels
from ..series import note_twins
from ..table import Table

_ID = r"(_?(id|uid|uuid|no|nr|num|number|code|ref|name|label|identifier))?"
_MOVERS = (
    r"user|person|ped|pedestrian|participant|individual(_local)?|subscriber|ue|agent",
    r"vehicle|veh|car|taxi|cab|bus|truck|bike|scooter|vessel|mmsi|icao24|device|phone|imei|imsi|driver|rider",
)
_MAYBE_MOVERS = (
    r"id|uid|uuid",
    rf"(node|object|entity|unit|tag|tracker|track|trace|traj|trajectory|trip|journey|session){_ID}|tid",
    r"name|label",
)
"""These may as well number the rows."""


class FixUsers:
    """Chooses the users' column, and collects each fix's user from it."""

    def __init__(self, table: Table, taken: Set[int]) -> None:
        self._table = table
        free = [column for column, name in enumerate(table.header) if name and column not in taken]
        named = _named_for_users(table, free)
        chosen = table.chosen("user_column")
        self._column = chosen if chosen is not None else next(iter(named), None)
        others = [table.header[own] for own in dict.fromkeys([*named, *free]) if own != self._column]
        self.advice = f" Name the users' column with {one_of('user_column', others, 3)}." if others else ""
        """For an error that the wrong column may cause."""
        if self._column is None and others:
            raise table.error(f"none of {listed(others, 12)} is known to name the user.{self.advice}")
        self.choice = " No column names a user, so there is one."
        """For the note on what was read."""
        if self._column is not None:
            self.choice = f" The user is in {quoted(table.header[self._column])}."
            self.advice = self.advice and f"{self.choice}{self.advice}"
            self.choice += " data.user_column names another." * (chosen is None and len(named) > 1)
        self._labels = Labels(table, "users", MAX_USERS, self.advice.lstrip())

    def add(self, line: int, cells: list[str]) -> None:
        self._labels.add(line, "1" if self._column is None else cells[self._column])

    def finish(self) -> tuple[list[str], NDArray[np.int32]]:
        """The names, and each row's place among them or -1."""
        names, user = self._labels.sorted()
        note_twins(self._table, names, "users")
        if unnamed := [place for place, name in enumerate(names) if is_missing(name)]:
            rows = np.isin(user, unnamed)
            line = next(line for text, line in self._labels.first_lines.items() if is_missing(text))
            if rows.all():
                raise self._table.error("no row names its user.", column=self._column)
            count, first = counted(int(rows.sum()), "row"), self._table.place(line)
            self._table.notes.append(f"Left out {count} with no user (first on {first}).")
            user[rows] = -1
        return names, user


def _named_for_users(table: Table, free: list[int]) -> list[int]:
    """The likeliest first. A column that is empty, or new in each of the first rows, says little."""

    def columns(patterns: Sequence[str]) -> list[int]:
        return [column for pattern in patterns for column in matching(table.keys, pattern) if column in free]

    def never_repeats(column: int) -> bool:
        cells = table.sample(column)
        return len(set(cells)) == len(cells)

    movers = columns([f"({nouns}){_ID}" for nouns in _MOVERS])
    # `user_id` says more than `user`, and `vehicle_id` more than `bus`, which may be a line.
    movers.sort(key=lambda column: not table.keys[column].endswith("id"))
    named = movers + sorted(columns(_MAYBE_MOVERS), key=never_repeats)
    return sorted(named, key=lambda column: not table.sample(column))

"""One round of several regions, as if a single store held it."""

import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ..checker.records import RoundRows, Row, Setting

_IS_A_REGION = "EXISTS (SELECT 1 FROM run WHERE key = 'region')"
"""In any other store, a name that it does not know is a faulty device's word."""


class JoinedRows(RoundRows):
    """Each table has the rows of one region after those of another."""

    def __init__(self, parts: Sequence[RoundRows]) -> None:
        super().__init__(parts[0].db, parts[0].number, parts[0].timeslot)
        self.parts = parts

    def all(self, table: str) -> list[Row]:
        return [row for part in self.parts for row in part.all(table)]

    def at(self, timeslot: int) -> "JoinedRows":
        return JoinedRows([part.at(timeslot) for part in self.parts])

    def query(self, sql: str, *values: Any) -> list[Row]:
        return [row for part in self.parts for row in part.db.execute(sql, values)]


def joined_setting(stores: Iterable[sqlite3.Connection]) -> Setting:
    """ESs and vehicles are in the order of their numbers, as they are without regions."""
    first, *others = parts = [Setting.read(db) for db in stores]
    if not others:
        return first
    joined: dict[str, Any] = {
        name: {key: value for part in parts for key, value in getattr(part, name).items()}
        for name in ("es", "vehicles", "owners", "stations", "airframes")
    }
    for name in ("es", "vehicles"):
        joined[name] = dict(sorted(joined[name].items(), key=lambda item: (len(item[0]), item[0])))
    return replace(first, **joined)


def served_across(rows: JoinedRows) -> list[int]:
    """The users whose provider is not of their own region."""
    query = f"""SELECT user FROM assignments WHERE round = ? AND timeslot = ? AND provider NOT NULL
               AND provider NOT IN (SELECT id FROM actors) AND {_IS_A_REGION}"""
    return [user for (user,) in rows.query(query, rows.number, rows.timeslot or 1)]


def guests_of(rows: JoinedRows, users: Iterable[int]) -> list[str]:
    """The provider of each slot that is held by none of these users, but by one from another region."""
    query = f"SELECT provider, user FROM holders WHERE round = ? AND timeslot = ? AND {_IS_A_REGION}"
    known = set(users)
    return [name for name, user in rows.query(query, rows.number, rows.timeslot or 1) if user not in known]

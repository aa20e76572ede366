"""One round's figures and outcomes, and everything that is wrong with it."""

import sqlite3
from typing import NamedTuple

from .ceiling import ceiling
from .driving import Driving
from .entries import entry_violations
from .game import Game
from .market import MarketCheck
from .online import OnlineCheck
from .outcome import Outcomes
from .providers import provider_violations
from .records import RoundRows, Setting, exceeds
from .signalling import signalling_violations
from .slot_sales import sale_violations


class Findings(NamedTuple):
    figures: dict[str, float]
    violations: list[str]
    outcomes: list[tuple[object, ...]]
    """Rows for the table of that name."""


class Checker:
    """It takes every capacity, cost and power from the tables that the world wrote.

    From actors it takes only their decisions: forecasts, prices, routes, and who serves whom. It holds those
    against the world, and against what the other party says.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._setting = db, Setting.read(db)
        self._driving = Driving(db, self._setting.scenario)

    def check(self, round_number: int) -> Findings:
        setting, rows = self._setting, RoundRows(self._db, round_number)
        game = Game(setting, rows)
        market, online = MarketCheck(setting, rows, self._driving), OnlineCheck(game, rows)
        outcomes = Outcomes(setting, online, rows)
        figures = market.figures() | outcomes.figures()
        costs = figures["dispatch_cost"] + figures["depot_cost"] + figures["hardware_cost"]
        figures["welfare"] = figures["online_welfare"] - costs
        figures["sw_paper"] = figures["offline_welfare"] + figures["phi"]
        violations = [
            *provider_violations(setting, rows),
            *entry_violations(setting, rows),
            *market.violations(),
            *online.violations(),
            *sale_violations(setting, game, rows),
            *signalling_violations(setting, rows),
        ]
        if setting.scenario.checker.ceiling and round_number > setting.format_2_rounds:
            figures["ceiling"] = ceiling(setting, game)
            if not violations and exceeds(figures["welfare"], figures["ceiling"]):
                violations.append("welfare is above the ceiling, so one of them is wrong")
        return Findings(figures, violations, outcomes.rows())


def add_missing_outcomes(db: sqlite3.Connection, first: int, last: int) -> None:
    """Work out the outcomes of those of these rounds that were finished in format 1, which kept none."""
    query = """SELECT round FROM rounds WHERE round BETWEEN ? AND ? AND figures NOT NULL
               AND NOT EXISTS (SELECT 1 FROM outcomes WHERE outcomes.round = rounds.round)
               AND EXISTS (SELECT 1 FROM users WHERE users.round = rounds.round)"""
    if numbers := db.execute(query, (first, last)).fetchall():
        setting = Setting.read(db)
        for (number,) in numbers:
            rows = RoundRows(db, number)
            outcomes = Outcomes(setting, OnlineCheck(Game(setting, rows), rows), rows)
            db.executemany("INSERT INTO outcomes VALUES (?, ?, ?, ?, ?, ?, ?)", outcomes.rows())

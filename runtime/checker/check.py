"""One round's figures and outcomes, and everything that is wrong with it."""

import sqlite3

from .driving import Driving
from .entries import entry_violations
from .execution import ExecutionCheck
from .findings import Findings
from .market import MarketCheck
from .providers import provider_violations
from .records import Border, RoundRows, Setting, exceeds
from .signalling import signalling_violations
from .timed.drives import Roads
from .timed.round import check_timed_round
from .timeslot import TimeslotCheck


class Checker:
    """It takes every capacity, cost and power from the tables that the world wrote.

    From actors it takes only their decisions: forecasts, prices, routes, and who serves whom. It holds those
    against the world, and against what the other party says.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._setting = db, Setting.read(db)
        self._driving = Driving(db, self._setting.scenario)
        self._roads = Roads(db)

    def check(self, round_number: int, border: Border | None = None) -> Findings:
        """With a `border`, the store is that of one region, and the figures are of its own actors."""
        setting, rows = self._setting, RoundRows(self._db, round_number, border=border)
        is_timed = setting.scenario.is_timed
        findings = (
            check_timed_round(setting, rows, self._driving, self._roads) if is_timed else self._snapshot(rows)
        )
        figures = findings.figures
        if setting.executes:
            execution = ExecutionCheck(setting, rows)
            figures |= execution.figures()
            findings.violations.extend(execution.violations())
        costs = figures["dispatch_cost"] + figures["depot_cost"] + figures["hardware_cost"]
        figures["welfare"] = figures["online_welfare"] - costs
        figures["sw_paper"] = figures["offline_welfare"] + figures["phi"]
        if (
            "ceiling" in figures
            and not findings.violations
            and exceeds(figures["welfare"], figures["ceiling"])
        ):
            findings.violations.append("welfare is above the ceiling, so one of them is wrong")
        return findings

    def welfare_by_user(self, round_number: int, timeslot: int) -> dict[int, float]:
        """In a timeslot that has ended. Its round may still be under way."""
        rows = RoundRows(self._db, round_number, timeslot if self._setting.scenario.is_timed else None)
        return TimeslotCheck(self._setting, rows).outcomes.welfare_by_user()

    def _snapshot(self, rows: RoundRows) -> Findings:
        setting = self._setting
        market, online = MarketCheck(setting, rows, self._driving), TimeslotCheck(setting, rows)
        violations = [
            *provider_violations(setting, rows),
            *entry_violations(setting, rows),
            *market.violations(),
            *online.violations(),
            *signalling_violations(setting, rows),
        ]
        return Findings(market.figures() | online.figures(), violations, online.outcomes.rows())


def add_missing_outcomes(db: sqlite3.Connection, first: int, last: int) -> None:
    """Work out the outcomes of those of these rounds that were finished in format 1, which kept none."""
    query = """SELECT round FROM rounds WHERE round BETWEEN ? AND ? AND figures NOT NULL
               AND round <= (SELECT CAST(value AS INTEGER) FROM run WHERE key = 'format_1_rounds')
               AND NOT EXISTS (SELECT 1 FROM outcomes WHERE outcomes.round = rounds.round)
               AND EXISTS (SELECT 1 FROM users WHERE users.round = rounds.round)"""
    if numbers := db.execute(query, (first, last)).fetchall():
        setting = Setting.read(db)
        for (number,) in numbers:
            outcomes = TimeslotCheck(setting, RoundRows(db, number)).outcomes
            db.executemany("INSERT INTO outcomes VALUES (?, ?, ?, ?, ?, ?, ?, ?)", outcomes.rows())

"""One round's figures, and everything that is wrong with it."""

import sqlite3

from .game import Game
from .market import MarketCheck
from .online import OnlineCheck
from .outcome import online_figures
from .records import RoundRows, Setting


class Checker:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._setting = db, Setting.read(db)

    def check(self, round_number: int) -> tuple[dict[str, float], list[str]]:
        rows = RoundRows(self._db, round_number)
        market, online = MarketCheck(self._setting, rows), OnlineCheck(Game(self._setting, rows), rows)
        figures = market.figures() | online_figures(online, self._setting)
        costs = figures["dispatch_cost"] + figures["depot_cost"] + figures["hardware_cost"]
        figures["welfare"] = figures["online_welfare"] - costs
        figures["sw_paper"] = figures["offline_welfare"] + figures["phi"]
        return figures, [*market.violations(), *online.violations()]

"""The scheduling of one timeslot, or of a round that is a snapshot."""

from collections.abc import Iterator

from .ceiling import ceiling
from .game import Game
from .online import OnlineCheck
from .outcome import Outcomes
from .records import RoundRows, Setting
from .slot_sales import sale_violations


class TimeslotCheck:
    def __init__(self, setting: Setting, rows: RoundRows) -> None:
        self._setting, self._rows = setting, rows
        self.game = Game(setting, rows)
        self.online = OnlineCheck(self.game, rows)
        self.outcomes = Outcomes(setting, self.online, rows)

    def figures(self) -> dict[str, float]:
        setting, figures = self._setting, self.outcomes.figures()
        if setting.scenario.checker.ceiling and self._rows.number > setting.format_2_rounds:
            figures["ceiling"] = ceiling(setting, self.game)
        return figures

    def violations(self) -> Iterator[str]:
        yield from self.online.violations()
        yield from sale_violations(self._setting, self.game, self._rows)

"""The scheduling of one timeslot, or of a round that is a snapshot."""

from collections.abc import Iterator

from .ceiling import ceiling
from .game import Game
from .online import OnlineCheck
from .outcome import Outcomes
from .records import RoundRows, Setting
from .slot_sales import sale_violations


class TimeslotCheck:
    """Builds the true game, and judges the users' places and the sales of slots by it."""

    def __init__(self, setting: Setting, rows: RoundRows) -> None:
        # A ceiling lets any UAV serve anywhere, so no region can work one out by itself.
        self._has_ceiling = (
            setting.scenario.checker.ceiling and rows.number > setting.format_2_rounds and not rows.border
        )
        self._setting, self._rows = rows.with_guests(setting)
        self.game = Game(self._setting, self._rows)
        self.online = OnlineCheck(self.game, self._rows)
        self.outcomes = Outcomes(setting, self.online, self._rows)

    def figures(self) -> dict[str, float]:
        figures = self.outcomes.figures()
        if self._has_ceiling:
            figures["ceiling"] = ceiling(self._setting, self.game)
        return figures

    def violations(self) -> Iterator[str]:
        yield from self.online.violations()
        yield from sale_violations(self._setting, self.game, self._rows)

"""The online stage: slots, coverage, agreement of both sides, and equilibrium."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .game import Floats, Game
from .records import RoundRows, exceeds


class OnlineCheck:
    """It holds where users say they are against whom providers say they serve, and against the game."""

    def __init__(self, game: Game, rows: RoundRows) -> None:
        self.game = game
        self.assignments = rows.all("assignments")
        self._holders = rows.all("holders")
        self.converged = bool(rows.all("timeslots" if rows.timeslot else "rounds")[0]["converged"])
        self._seated: dict[int, list[int]] = defaultdict(list)
        """The users at each provider, by its own word."""
        self._is_human: list[bool] = game.human.tolist()
        for holder in self._holders:
            if holder["user"] in game.user_index:  # Nobody will confirm any other, which shows below.
                self._seated[game.provider_index[holder["provider"]]].append(game.user_index[holder["user"]])
        self.place = np.full(len(game.human), -1)
        for row in self.assignments:
            self.place[game.user_index[row["user"]]] = game.provider_index.get(row["provider"], -1)
        self.chosen = self.place[game.user] == game.provider
        away = self.place >= 0
        self.load = np.bincount(self.place[away], game.gamma[away], len(game.slots))
        self.others: Floats = self.load[game.provider] - game.gamma[game.user] * self.chosen
        self.max_regret = self._max_regret()

    def violations(self) -> Iterator[str]:
        game, scheduling = self.game, self.game.scenario.scheduling
        if sorted(row["user"] for row in self.assignments) != sorted(game.user_index):
            yield "not every task is accounted for exactly once"
        by_users = {(row["user"], row["provider"]) for row in self.assignments if row["provider"]}
        by_providers = {(row["user"], row["provider"]) for row in self._holders}
        for user, provider in sorted(by_users ^ by_providers):
            yield f"user {user} and {provider} disagree on whether it has a slot there"
        if self.chosen.sum() != len(by_users):
            yield "a user is served by a provider that is out of its range"
        for index, holders in self._seated.items():
            name = game.providers[index].name
            if len(holders) > game.slots[index]:
                yield f"{name} serves {len(holders)} users with {game.slots[index]} slots"
            elif any(len(self._of_class(index, human)) > self._cap(index, human) for human in (True, False)):
                yield f"{name} gave away a reserved slot"
        promised = self.converged and game.scenario.parts.scheduler.best_response
        if promised and exceeds(self.max_regret, scheduling.epsilon):
            yield f"a user could still gain {self.max_regret:.4g} by moving, which is more than epsilon"

    def _max_regret(self) -> float:
        game = self.game
        now = np.zeros(len(game.human))
        now[game.user[self.chosen]] = game.utility(self.others)[self.chosen]
        terms = [[self._terms(i, human, now) for human in (False, True)] for i in range(len(game.slots))]
        freed, price = np.reshape(terms, (-1, 2, 2))[game.provider, game.human[game.user].astype(int)].T
        best = np.zeros(len(game.human))
        np.maximum.at(best, game.user, np.where(self.chosen, 0, game.utility(self.others - freed) - price))
        return float(np.max((best - now)[: game.own_users], initial=0.0))

    def _terms(self, provider: int, human: bool, utility: Floats) -> tuple[float, float]:
        """The load that a newcomer would push out, and what it would pay for its slot."""
        game, own = self.game, self._of_class(provider, human)
        at_cap = len(own) >= self._cap(provider, human)
        if not at_cap and len(self._seated[provider]) < game.slots[provider]:
            return 0.0, 0.0
        rivals = own if at_cap else self._seated[provider]
        if not game.priced or not rivals:
            return 0.0, math.inf
        lowest = min(rivals, key=lambda user: (utility[user], user))
        return float(game.gamma[lowest]), max(0.0, utility[lowest])

    def _of_class(self, provider: int, human: bool) -> list[int]:
        return [user for user in self._seated[provider] if self._is_human[user] == human]

    def _cap(self, provider: int, human: bool) -> int:
        rules, slots = self.game.scenario.scheduling, int(self.game.slots[provider])
        share = rules.reserved_for_machines if human else rules.reserved_for_humans
        return slots - math.floor(round(slots * share, 9))

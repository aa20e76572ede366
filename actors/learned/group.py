"""A user group whose users choose in turns, by a policy."""

from collections import defaultdict
from typing import cast

from ..actor import Effects
from ..plugins import blamed_on
from ..scheduling.best_response import Move
from ..scheduling.movers import Movers
from ..scheduling.user import User
from ..scheduling.views import Views
from ..steps import Arrivals, Brief, StepName
from ..user_group import UserGroup
from .offloading import OffloadingPolicy
from .user_view import Turn, observe


class PolicyGroup(UserGroup):
    """At each `pass`, every user without a slot asks one provider, or settles on its own device.

    Nobody moves at any other time, gives up a slot, or asks a provider twice, so a timeslot's turns end.
    """

    _turn: Turn | None

    @property
    def policy(self) -> OffloadingPolicy:
        return cast(OffloadingPolicy, self._scheduler)

    def turn(self) -> Turn:
        """What its users know before the next `pass`. Asking changes nothing."""
        if self._turn is None:
            users = list(self._movers.users.values())
            self._turn = observe(users, self._views, self._asked, self._settled, self._last_providers)
        return self._turn

    def _begin(self, views: Views, renewing: bool) -> None:
        super()._begin(views, renewing=False)
        # It is paused for good, and only keeps the users' prospects up to date.
        self._movers = Movers(views, responds_best=False, paused=True)
        self._asked: dict[int, set[str]] = defaultdict(set)
        self._settled: set[int] = set()
        self._last_providers: dict[int, str] = {}
        self._turn = None

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        if step == "pass":
            return self._take_turn()
        if not isinstance(brief, Arrivals):
            return super().on_step(step, brief)
        self._views.keep_only({site for task in brief.tasks for site in task.sites})
        self._last_providers = {user: provider for user, (provider, _) in brief.renewals.items()}
        for task in brief.tasks:
            user = self._movers.users[task.user] = User(task, self._pricing.weight(task), self._chooser)
            user.show(self._views.prospects(task))
        return ()

    def _take_turn(self) -> Effects:
        turn, self._turn = self.turn(), None
        with blamed_on(self._profile.admission.scheduler):
            choices = self.policy.choose(turn)
        for number, option in choices.items():
            if option is None or option.provider is None:
                self._settled.add(number)
            else:
                self._asked[number].add(option.provider)
                yield from self._movers.users[number].set_off(Move(option.provider), on_fresh_news=True)

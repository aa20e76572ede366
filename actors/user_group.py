"""The user group: the users of one cell."""

from collections.abc import Set
from random import Random

from .actor import Actor, Effects, Unexpected, derive_seed
from .facts import Placed
from .messages import AnyMessage
from .messages.scheduling import Directory, Displaced, Holding, Quote, Released, Update, Verdict
from .plugins import build_part
from .profiles import GroupProfile
from .scheduling.best_response import BestResponse
from .scheduling.movers import Movers
from .scheduling.options import Chooser
from .scheduling.pricing import pricing_under
from .scheduling.renewals import Renewals
from .scheduling.scheduler import Scheduler
from .scheduling.user import Answer, User
from .scheduling.views import Views
from .steps import Arrivals, Brief, StepName

_WITH_STATUS = (Verdict, Quote, Update, Released, Holding, Displaced)
"""The commonest first."""


class UserGroup(Actor):
    """Each of its users decides for itself. They share only their views of the providers.

    It falls silent only when none of its users wants to move by what it has been told, or has a move left.
    """

    def __init__(self, name: str, profile: GroupProfile) -> None:
        super().__init__(name)
        self._profile, self._pricing = profile, pricing_under(profile.admission)
        rules = profile.admission
        self._scheduler: Scheduler | BestResponse = build_part(rules.part, rules.epsilon)

    def on_open(self, round_number: int) -> None:
        self._rng = Random(derive_seed(self._profile.seed, round_number, self.name))
        self._begin(Views(self._profile), renewing=False)

    def _begin(self, views: Views, renewing: bool) -> None:
        self._views = views
        self._chooser = Chooser(views.expected, self._scheduler, self._profile.admission, self._rng)
        self._movers = Movers(views, bool(self._chooser.best_response), paused=renewing)
        self._renewals = Renewals(views, self._movers) if renewing else None

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        if step == "advance":
            self._begin(self._views.for_next_timeslot(), renewing=True)
        if step == "pass" and self._renewals:
            self._renewals = None
            weights = {number: user.weight for number, user in self._movers.users.items()}
            return self._movers.start(self._pricing.late_starters(weights))
        if isinstance(brief, Arrivals):
            weights = {task.user: self._pricing.weight(task) for task in brief.tasks}
            newcomers = [User(task, weights[task.user], self._chooser) for task in brief.tasks]
            if self._renewals:
                return self._renewals.on_arrivals(newcomers, brief.renewals, brief.sites)
            return self._movers.come_and_go(newcomers, self._pricing.late_starters(weights), brief.left)
        if step in ("count", "tally", "report"):
            users = self._movers.users
            providers = {number: user.provider for number, user in users.items()}
            return [Placed(providers=providers, out_of_moves=any(u.is_out_of_moves for u in users.values()))]
        return ()

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        if isinstance(message, _WITH_STATUS):
            return () if sender in self._views.lost else self._hear(sender, message)
        if not isinstance(message, Directory):
            raise Unexpected
        self._views.on_directory(sender, message)
        return (self._renewals or self._movers).on_directory(sender)

    def on_timer(self, name: str) -> Effects:
        return self._movers.on_timer(name)

    def on_lost(self, actors: Set[str]) -> Effects:
        return self._movers.on_lost(self._views.on_lost(actors))

    def _hear(self, provider: str, message: Update | Displaced | Answer) -> Effects:
        views, movers = self._views, self._movers
        if provider not in views.heard:
            raise Unexpected
        if message.kind == "update":
            views.on_status(provider, message.status, None)
            return movers.on_news(provider, [n for n, own in movers.users.items() if own.on_update(provider)])
        user = movers.users.get(number := message.user)
        if message.kind == "displaced":
            views.on_status(provider, message.status, None)
            if user:
                user.on_displaced(provider)
            return movers.on_news(provider, (number,) if user else ())
        if not (user and user.expects(provider, kind := message.kind)):
            raise Unexpected
        views.on_status(provider, message.status, number if kind == "verdict" else None)
        return [*user.on_answer(provider, message), *movers.on_news(provider, (number,))]

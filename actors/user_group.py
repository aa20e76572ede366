"""The user group: the users of one cell."""

from collections.abc import Set
from random import Random

from .actor import Actor, Effects, Unexpected, derive_seed
from .facts import Placed
from .messages import AnyMessage
from .messages.scheduling import Directory, Displaced, Update, Verdict
from .plugins import build_part
from .profiles import GroupProfile
from .scheduling.movers import Movers
from .scheduling.options import Chooser
from .scheduling.pricing import pricing_under
from .scheduling.scheduler import Scheduler
from .scheduling.user import Answer, User
from .scheduling.views import Views
from .steps import Arrivals, Brief, StepName


class UserGroup(Actor):
    """Each of its users decides for itself. They share only their views of the providers.

    It falls silent only when none of its users wants to move by what it has been told, or has a move left.
    """

    def __init__(self, name: str, profile: GroupProfile) -> None:
        super().__init__(name)
        self._profile, self._pricing = profile, pricing_under(profile.admission)
        self._scheduler: Scheduler = build_part(profile.admission.part, profile.admission.epsilon)

    def on_open(self, round_number: int) -> None:
        self._views = views = Views(self._profile)
        self._movers = Movers(views)
        rng = Random(derive_seed(self._profile.seed, round_number, self.name))
        self._chooser = Chooser(views.heard, views.expected, self._scheduler, self._profile.admission, rng)

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        if isinstance(brief, Arrivals):
            weights = {task.user: self._pricing.weight(task) for task in brief.tasks}
            newcomers = [User(task, weights[task.user], self._chooser) for task in brief.tasks]
            return self._movers.come_and_go(newcomers, self._pricing.late_starters(weights), brief.left)
        if step == "report":
            users = self._movers.users
            providers = {number: user.provider for number, user in users.items()}
            return [Placed(providers=providers, out_of_moves=any(u.is_out_of_moves for u in users.values()))]
        return ()

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        views, movers = self._views, self._movers
        if isinstance(message, Directory):
            views.on_directory(sender, message)
            yield from movers.on_directory(sender)
            return
        if not isinstance(message, Update | Displaced | Answer):
            raise Unexpected
        if sender in views.lost:
            return
        user = None if isinstance(message, Update) else movers.users.get(message.user)
        is_answer = not isinstance(message, Update | Displaced)
        if sender not in views.heard or (is_answer and not (user and user.expects(sender, message.kind))):
            raise Unexpected
        views.on_status(sender, message.status, message.user if isinstance(message, Verdict) else None)
        if isinstance(message, Update):
            for each in movers.users.values():
                each.on_update(sender)
        elif user and isinstance(message, Displaced):
            user.on_displaced(sender)
        elif user and isinstance(message, Answer):
            yield from movers.noting_joins(user.on_answer(sender, message))
        yield from movers.on_news(sender, [user.task.user] if user else ())

    def on_timer(self, name: str) -> Effects:
        return self._movers.on_timer(name)

    def on_lost(self, actors: Set[str]) -> Effects:
        return self._movers.on_lost(self._views.on_lost(actors))

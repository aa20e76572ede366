"""The user group: the users of one cell."""

from collections import Counter
from collections.abc import Iterator, Set
from random import Random

from .actor import Actor, Effects, Send, Unexpected, derive_seed
from .facts import Placed
from .messages import AnyMessage
from .messages.scheduling import Directory, Displaced, Holding, Released, Status, Update, Verdict
from .plugins import build_part
from .profiles import GroupProfile
from .scheduling.options import Chooser, prospect_at
from .scheduling.pricing import pricing_under
from .scheduling.scheduler import Scheduler
from .scheduling.slots import Slots
from .scheduling.user import State, User
from .steps import Arrivals, Brief, StepName


class UserGroup(Actor):
    """Each of its users decides for itself. They share only the latest status that each provider sent.

    Whenever there is news and no request is open, every user thinks again. So the group falls silent only
    when none of its users wants to move by what it has been told.
    """

    def __init__(self, name: str, profile: GroupProfile) -> None:
        super().__init__(name)
        self._profile, self._pricing = profile, pricing_under(profile.admission)
        self._scheduler: Scheduler = build_part(profile.admission.part, profile.admission.epsilon)

    def on_open(self, round_number: int) -> None:
        self.users: dict[int, User] = {}
        self._directories: dict[str, Directory] = {}
        self._views: dict[str, Status] = {}
        self._lost: set[str] = set()
        self._playing = False
        self._news = False
        rng = Random(derive_seed(self._profile.seed, round_number, self.name))
        self._chooser = Chooser(self._views, self._scheduler, self._profile.admission, rng)

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        if isinstance(brief, Arrivals):
            self.users = {t.user: User(t, self._pricing.weight(t), self._chooser) for t in brief.tasks}
        elif step == "pass":
            if not self._playing:
                return self._first_pass()
            for user in self.users.values():
                self._news |= not user.may_move
                user.may_move = True
            return self._start()
        elif step == "report":
            return [Placed(providers={number: user.provider for number, user in self.users.items()})]
        return ()

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        if isinstance(message, Directory) and not self._playing:
            self._directories[sender] = message
            return
        if not isinstance(message, Update | Verdict | Holding | Released | Displaced):
            raise Unexpected
        if sender in self._lost:
            return
        user = None if isinstance(message, Update) else self.users.get(message.user)
        answer = None if isinstance(message, Update | Displaced) else message
        if sender not in self._views or (answer and not (user and user.expects(sender, answer))):
            raise Unexpected
        self._views[sender], self._news = message.status, True
        if user and answer:
            yield from user.on_answer(sender, answer)
        elif user:
            user.on_displaced(sender)
        yield from self._start()

    def on_lost(self, actors: Set[str]) -> Effects:
        """A UAV is reached through its site, so it is lost with it."""
        gone = set(actors)
        for site in actors & self._directories.keys():
            gone.update(self._directories[site].providers)
        self._lost |= gone
        self._news = True
        for user in self.users.values():
            yield from user.on_lost(gone)
        yield from self._start()

    def _first_pass(self) -> list[Send]:
        self._read_directories()
        late = self._pricing.late_starters({number: user.weight for number, user in self.users.items()})
        for number in late:
            self.users[number].may_move = False
        if sends := list(self._start()):
            return sends
        # A pass without a message would end the stage.
        for number in late:
            self.users[number].may_move = self._news = True
        return list(self._start())

    def _read_directories(self) -> None:
        """Every directory has come. Providers start empty, and users start on their own devices."""
        self._playing = self._news = True
        profile = self._profile
        empty: dict[int, Status] = {}
        for site, directory in sorted(self._directories.items()):
            for provider, listing in directory.providers.items():
                if provider in self._lost:
                    continue
                if listing.slots not in empty:
                    empty[listing.slots] = Slots(listing.slots, profile.admission).status
                self._views[provider] = empty[listing.slots]
                for user in self.users.values():
                    if (snr := user.task.snr.get(site)) is not None:
                        user.prospects[provider] = prospect_at(
                            user.task, snr, listing, directory.price, profile, self._pricing
                        )

    def _start(self) -> Iterator[Send]:
        """Set off every user who wants to move, but no more to a provider than it seems to have room for."""
        users = self.users.values()
        if not (self._playing and self._news and all(user.state is State.IDLE for user in users)):
            return
        self._news = False
        heading: Counter[str] = Counter()
        for user in users:
            if not user.may_move or (target := user.wish()) is None:
                continue
            if target.provider is not None:
                room = max(1, self._views[target.provider].terms(user.task.user_class).free)
                if heading[target.provider] >= room:
                    continue
                heading[target.provider] += 1
            yield from user.set_off(target)

"""The user group: the users of one cell. Each decides for itself, and they share what they hear."""

from collections.abc import Iterator, Set
from random import Random

from .actor import Actor, Effects, Send, Unexpected
from .cues import Arrivals, Brief, StepName
from .facts import Placed
from .messages import AnyMessage
from .messages.scheduling import Directory, Displaced, Holding, Released, Status, Update, Verdict
from .profiles import GroupProfile
from .scheduling.moves import Moves
from .scheduling.scheduler import build_scheduler
from .scheduling.slots import Slots
from .scheduling.user import User
from .scheduling.utility import link_to, sharing_weight
from .seeds import derive_seed


class UserGroup(Actor):
    def __init__(self, name: str, profile: GroupProfile) -> None:
        super().__init__(name)
        self._profile = profile
        self._scheduler = build_scheduler(profile.admission)

    def on_open(self, round_number: int) -> None:
        self.users: dict[int, User] = {}
        self._directories: dict[str, Directory] = {}
        self._views: dict[str, Status] = {}
        self._lost: set[str] = set()
        self._playing = False
        self._news = False
        rng = Random(derive_seed(self._profile.seed, round_number, self.name))
        self._moves = Moves(self._views, self._scheduler, self._profile.admission, rng)

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        if isinstance(brief, Arrivals):
            priced = self._profile.admission.priced
            self.users = {task.user: User(task, sharing_weight(task, priced)) for task in brief.tasks}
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
        if sender not in self._views or (
            message.role == "answer" and not (user and user.waits_for == sender)
        ):
            raise Unexpected
        self._views[sender], self._news = message.status, True
        if user is not None:
            yield from self._react(user, sender, message)
        yield from self._start()

    def on_lost(self, actors: Set[str]) -> Effects:
        """A UAV is reached through its site, so it is lost with it."""
        gone = set(actors)
        for site in actors & self._directories.keys():
            gone.update(self._directories[site].providers)
        self._lost |= gone
        self._news = True
        for user in self.users.values():
            yield from self._moves.on_lost(user, gone)
        yield from self._start()

    def _react(self, user: User, provider: str, message: AnyMessage) -> Iterator[Send]:
        match message:
            case Holding():
                yield from self._moves.on_holding(user, provider)
            case Verdict(admitted=True):
                yield from self._moves.on_admitted(user, provider)
            case Verdict() | Released():
                yield from self._moves.resume(user)
            case Displaced() if user.provider == provider:
                user.provider = None

    def _first_pass(self) -> list[Send]:
        self._survey()
        if self._profile.admission.priced:
            # Heavy tasks lose most by sharing a processor, so the lighter half lets them spread out first.
            by_weight = sorted(self.users.values(), key=lambda user: user.weight)
            lighter = by_weight[: len(by_weight) // 2]
            for user in lighter:
                user.may_move = False
            if sends := list(self._start()):
                return sends
            # A pass without a message would end the stage.
            for user in lighter:
                user.may_move = self._news = True
        return list(self._start())

    def _survey(self) -> None:
        """Every directory has come. Providers start empty, and users start on their own devices."""
        self._playing = self._news = True
        empty: dict[int, Status] = {}
        for site, directory in sorted(self._directories.items()):
            for provider, listing in directory.providers.items():
                if provider in self._lost:
                    continue
                if listing.slots not in empty:
                    empty[listing.slots] = Slots(listing.slots, self._profile.admission).status
                self._views[provider] = empty[listing.slots]
                for user in self.users.values():
                    if (snr := user.task.snr.get(site)) is not None:
                        user.links[provider] = link_to(
                            user.task, snr, listing, directory.price, self._profile
                        )

    def _start(self) -> Iterator[Send]:
        """Users think again when there is news and every open request of the group has its answer."""
        if self._playing and self._news and not any(user.waits_for for user in self.users.values()):
            self._news = False
            yield from self._moves.start(list(self.users.values()))

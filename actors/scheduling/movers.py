"""The users of one group as they come, move and go."""

from collections.abc import Iterable, Set

from ..actor import CancelTimer, Effects, SetTimer
from .user import IDLE, User
from .views import Views

_THINK = SetTimer("think", round_trips=0.05)
"""What arrives together is read together, before any user acts on it."""
_THINK_AGAIN = SetTimer("think again", round_trips=2)
_DIRECTORIES = SetTimer("directories", after_s=0.5, round_trips=2)
"""How long a newcomer waits for the sites in its range to say which providers they have."""
_HEAD_START = SetTimer("head start", round_trips=12)
"""How long late starters wait, at most, for the group's other users to come to rest."""


class Movers:
    """Has each user think again whenever there is news that could move it, and sets it off.

    So once no request is open and no timer runs, no user wants to move by what the group has been told. A
    user waits without a time limit only for a provider that it wants to join or to leave.
    """

    def __init__(self, views: Views, responds_best: bool, paused: bool = False) -> None:
        self._views, self._responds_best = views, responds_best
        self._paused = paused
        """While it is paused, users only renew their slots."""
        self.users: dict[int, User] = {}
        self._returning: dict[int, User] = {}
        """Those who came back before they had quite left."""
        self._unready: set[int] = set()
        """Newcomers who wait for the directories of their sites."""
        self._late: set[int] = set()
        """Those who let the others move first."""
        self._must_think: set[int] = set()
        """Those who think at the next chance, whatever providers have written."""
        self._leaving: set[int] = set()
        """They stay among the users until they have given up their slots."""
        self._fresh: set[str] = set()
        """The providers that have written since the users last thought."""
        self._will_think = False

    def come_and_go(self, newcomers: list[User], late: Iterable[int], leaving: Iterable[int]) -> Effects:
        for number in (*leaving, *(user.number for user in newcomers)):
            self._returning.pop(number, None)
            if number in self.users:
                self.users[number].leaving = True
                self._leaving.add(number)
                self._must_think.add(number)
                self._unready.discard(number)
                self._late.discard(number)
        unready, first_late = self._unready.copy(), not self._late
        for user in newcomers:
            if self.users.setdefault(user.number, user) is user:
                self._unready.add(user.number)
            else:
                self._returning[user.number] = user
        self._late.update((self._unready - unready).intersection(late))
        if self._late and first_late:
            yield _HEAD_START
        if self._unready and not unready:
            yield _DIRECTORIES
        yield from self.on_news()

    def start(self, late: Iterable[int]) -> Effects:
        """End the pause. By now every site in range has said which providers it has."""
        self._paused, self._late = False, set(late)
        for user in self.users.values():
            self._show_providers(user)
        if self._late:
            yield _HEAD_START
        if self.users:
            yield from self.on_news()

    def on_directory(self, site: str) -> Effects:
        for number, user in self.users.items():
            if number not in self._unready and site in user.task.sites:
                self._show_providers(user)
        return self.on_news()

    def on_news(self, provider: str | None = None, users: Iterable[int] = ()) -> list[SetTimer]:
        """A provider has sent its status, or something has happened to these users."""
        if provider:
            self._fresh.add(provider)
        self._must_think.update(users)
        if self._will_think or self._paused:
            return []
        self._will_think = True
        return [_THINK]

    def on_lost(self, providers: Set[str]) -> Effects:
        struck = [number for number, user in self.users.items() if not providers.isdisjoint(user.prospects)]
        for number in struck:
            yield from self.users[number].on_lost(providers)
        if struck or self._unready:
            yield from self.on_news(users=struck)

    def on_timer(self, name: str) -> Effects:
        if name == _THINK.name:
            self._will_think = False
        if self._unready:
            yield from self._start_newcomers(regardless=name == _DIRECTORIES.name)
        if name == _HEAD_START.name:
            self._late.clear()
        yield from self._think()
        if self._late and not self._unready and all(user.state is IDLE for user in self.users.values()):
            self._late.clear()
            yield CancelTimer(_HEAD_START.name)
            yield from self._think()
        self._fresh.clear()
        self._views.expected.eased.clear()
        self._views.expected.heavier.clear()

    def _start_newcomers(self, regardless: bool) -> Effects:
        for number in sorted(self._unready):
            if regardless or self._views.knows_sites_of(self.users[number].task):
                self._unready.remove(number)
                self._show_providers(self.users[number])
        if not self._unready:
            yield CancelTimer(_DIRECTORIES.name)

    def _show_providers(self, user: User) -> None:
        user.show(self._views.prospects(user.task))
        self._must_think.add(user.number)

    def _see_off(self) -> None:
        for number in sorted(own for own in self._leaving if self.users[own].has_left):
            del self.users[number]
            self._leaving.remove(number)
            self._must_think.discard(number)
            if returned := self._returning.pop(number, None):
                self.users[number] = returned
                self._show_providers(returned)

    def _thinkers(self) -> list[User]:
        """Those who may want to move now. Any other was content, and has had no news that could move it."""
        must_think, late, fresh, expected = self._must_think, self._late, self._fresh, self._views.expected
        # Of any other scheduler it is not known which news it cares for.
        better, worse = (expected.eased, expected.heavier) if self._responds_best else (fresh, fresh)
        return [
            user
            for number, user in self.users.items()
            if user.state is IDLE
            and (
                number in must_think
                or user.provider in worse
                or (better and not user.prospects.keys().isdisjoint(better))
            )
            and number not in late
        ]

    def _think(self) -> Effects:
        """Set off every user who wants to move, but no more to a provider than it seems to have room for."""
        if self._leaving:
            self._see_off()
        must_think, heading, claimed = self._must_think, None, set()
        for user in self._thinkers():
            must_think.discard(user.number)
            if (target := user.wish()) is None:
                continue
            if (provider := target.provider) is not None:
                heading = heading or self._heading()
                if provider in heading and heading[provider] >= self._views.room(provider, user.user_class):
                    must_think.add(user.number)
                    if provider in claimed:
                        # The one ahead of it is waiting for a hold, which may be slow in coming.
                        yield _THINK_AGAIN
                    continue
                heading[provider] = heading.get(provider, 0) + 1
            yield from user.set_off(target, provider in self._fresh)
            if provider and not user.asking_to_join:
                claimed.add(provider)

    def _heading(self) -> dict[str, int]:
        """How many users are asking each provider for a slot."""
        counts: dict[str, int] = {}
        for user in self.users.values():
            if user.state is not IDLE and (provider := user.asking_to_join):
                counts[provider] = counts.get(provider, 0) + 1
        return counts

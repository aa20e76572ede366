"""How a timeslot begins for the users of one group."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..actor import Effects
from .movers import Movers
from .user import User
from .views import Views


class Renewals:
    """A slot is granted for one timeslot. Whoever still hears its provider asks for it again.

    That is an ordinary join, and nobody else moves until all are answered. So users go on from where they
    were, whichever group they are in by now, and one who has gone needs to tell nobody.
    """

    def __init__(self, views: Views, movers: Movers) -> None:
        self._views, self._movers = views, movers
        self._waiting: dict[str, list[tuple[User, str]]] = defaultdict(list)
        """By site, the users and the providers that its directory has yet to list."""

    def on_arrivals(
        self, users: Sequence[User], renewals: Mapping[int, tuple[str, str]], sites: Sequence[str]
    ) -> Effects:
        self._movers.users |= {user.number: user for user in users}
        self._views.keep_only({site for user in users for site in user.task.sites} | set(sites))
        for user in users:
            if user.number in renewals:
                provider, site = renewals[user.number]
                self._waiting[site].append((user, provider))
        for site in list(self._waiting):
            yield from self.on_directory(site)

    def on_directory(self, site: str) -> Effects:
        for user, provider in self._waiting.pop(site, ()):
            if prospect := self._views.prospects(user.task, only_at=site).get(provider):
                user.show({provider: prospect})
                yield from user.renew(provider)
            else:
                self._waiting[site].append((user, provider))

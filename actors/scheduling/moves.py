"""The users' side of scheduling: hold the old provider, join the new one on a condition, release the old.

The scheduling page of the docs proves what this guarantees.
"""

from collections import Counter
from collections.abc import Iterator, Sequence, Set
from random import Random
from typing import Literal

from ..actor import Send
from ..messages.scheduling import Hold, Join, Release
from ..plugins import blamed_on
from ..profiles import Admission
from .scheduler import BestResponse, Option, Scheduler
from .user import User, Views

# A user and a provider round differently. The provider is the more lenient, so a refusal is always news.
_ROUNDING = 1e-9


class Moves:
    def __init__(self, views: Views, scheduler: Scheduler, rules: Admission, rng: Random) -> None:
        self._views, self._scheduler, self._rules, self._rng = views, scheduler, rules, rng
        self._improving = isinstance(scheduler, BestResponse)

    def start(self, users: Sequence[User]) -> Iterator[Send]:
        """Set off every user who wants to move, but no more to a provider than it seems to have room for."""
        heading: Counter[str] = Counter()
        for user in users:
            if not user.may_move or (target := self._choose(user)) is None:
                continue
            if target.provider is not None:
                if heading[target.provider] >= max(
                    1, self._views[target.provider].terms(user.task.user_class).free
                ):
                    continue
                heading[target.provider] += 1
            # Others could leave at the same time and make staying better, unless there are none.
            if user.provider and self._improving and user.links[user.provider].shared:
                user.waits_for = user.provider
                yield Send(user.provider, Hold(user=user.task.user))
            else:
                yield from self._go(user, target)

    def on_holding(self, user: User, provider: str) -> Iterator[Send]:
        user.holds = provider
        return self.resume(user)

    def on_admitted(self, user: User, provider: str) -> Iterator[Send]:
        old, user.provider = user.provider or user.holds, provider
        # Only best responses are sure to end, so any other scheduler moves a user once in a pass.
        user.may_move = self._improving
        return self._release(user, old, "moved")

    def resume(self, user: User) -> Iterator[Send]:
        """With a hold, try the next best place or give the hold up. Without one, wait for the next start."""
        user.waits_for = None
        if user.holds is None:
            return
        target = self._choose(user) if user.provider else None
        if target is None:
            yield from self._release(user, user.holds, "stayed")
        else:
            yield from self._go(user, target)

    def on_lost(self, user: User, providers: Set[str]) -> Iterator[Send]:
        for provider in providers & user.links.keys():
            del user.links[provider]
        if user.provider in providers:
            user.provider, user.may_move = None, True
        if user.holds in providers:
            user.holds = None
        if user.waits_for in providers:
            yield from self.resume(user)

    def _choose(self, user: User) -> Option | None:
        """Where the user wants to go, or None if it stays."""
        current, others = user.current(self._views), user.others(self._views)
        if not others:
            return None
        if self._improving:
            target = self._scheduler.choose(current, others, self._rng)
        else:
            with blamed_on(self._rules.scheduler):
                target = self._scheduler.choose(current, tuple(others), self._rng)
                if target != current and target not in others:
                    raise ValueError(
                        f"choose() must return one of the options that it was given, not {target}"
                    )
        return None if target == current else target

    def _go(self, user: User, target: Option) -> Iterator[Send]:
        if target.provider is None:
            old, user.provider, user.may_move = user.provider, None, self._improving
            yield from self._release(user, old, "local")
            return
        link = user.links[target.provider]
        least = max(0.0, user.current(self._views).utility + self._rules.epsilon) - _ROUNDING
        user.waits_for = target.provider
        request = Join(
            user=user.task.user,
            user_class=user.task.user_class,
            weight=user.weight,
            worth=link.alone,
            slope=link.slope,
            least=least if self._improving else None,
        )
        yield Send(target.provider, request)

    def _release(
        self, user: User, old: str | None, outcome: Literal["moved", "local", "stayed"]
    ) -> Iterator[Send]:
        user.holds, user.waits_for = None, old
        if old is not None:
            yield Send(old, Release(user=user.task.user, outcome=outcome))

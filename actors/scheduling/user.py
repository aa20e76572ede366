"""A user's side of scheduling: hold the old provider, join the new one on a condition, release the old.

Every state that a user can be in, and every transition, is in this file. The scheduling page of the docs
proves what the protocol guarantees.
"""

from collections.abc import Container, Set
from enum import Enum, auto
from typing import Literal

from ..actor import Send
from ..messages.scheduling import Hold, Holding, Inquiry, Join, Quote, Release, Released, Verdict
from ..steps import Task
from .best_response import BestResponse, Move, Ranking, rank
from .expectations import Expected
from .options import Chooser
from .prospects import Prospect

# A user and a provider round differently. The provider is the more lenient, so a refusal is always news.
_ROUNDING = 1e-9


class State(Enum):
    IDLE = auto()
    """No request is open. It computes at `provider`, or on its own device."""
    INQUIRING = auto()
    AWAITING_HOLD = auto()
    HOLDING = auto()
    """Nobody else may leave its provider. It goes on from here at once."""
    JOINING = auto()
    JOINING_WITH_HOLD = auto()
    RELEASING = auto()

    __hash__ = object.__hash__  # An enum's own is written in Python, and each transition needs it.


Event = Literal[
    "inquiry", "hold", "join", "release", "quote", "holding", "verdict", "released", "peer lost", "hold lost"
]
"""A request that it sends, an answer that it gets, or the loss of the provider that it asked or holds."""

TRANSITIONS: dict[tuple[State, Event], State] = {
    (State.IDLE, "inquiry"): State.INQUIRING,
    (State.IDLE, "hold"): State.AWAITING_HOLD,
    (State.IDLE, "join"): State.JOINING,
    (State.IDLE, "release"): State.RELEASING,
    (State.INQUIRING, "quote"): State.IDLE,
    (State.INQUIRING, "peer lost"): State.IDLE,
    (State.AWAITING_HOLD, "holding"): State.HOLDING,
    (State.AWAITING_HOLD, "peer lost"): State.IDLE,
    (State.HOLDING, "join"): State.JOINING_WITH_HOLD,
    (State.HOLDING, "release"): State.RELEASING,
    (State.JOINING, "verdict"): State.IDLE,
    (State.JOINING, "peer lost"): State.IDLE,
    (State.JOINING_WITH_HOLD, "verdict"): State.HOLDING,
    (State.JOINING_WITH_HOLD, "peer lost"): State.HOLDING,
    (State.JOINING_WITH_HOLD, "hold lost"): State.JOINING,
    (State.RELEASING, "released"): State.IDLE,
    (State.RELEASING, "peer lost"): State.IDLE,
}

Answer = Quote | Holding | Verdict | Released
IDLE, _HOLDING, _NOT_JOINING = State.IDLE, State.HOLDING, (State.AWAITING_HOLD, State.RELEASING)
"""Looking a member up in its enum takes longer than most of what is then done with it."""


class User:
    """It has one request open at a time, and gives up its old slot as soon as it is granted a new one.

    In any state it can lose its slot, to a higher bid or because its provider closes or is lost.
    It then computes locally.
    """

    def __init__(self, task: Task, weight: float, chooser: Chooser) -> None:
        self.task, self.weight, self._chooser = task, weight, chooser
        self.number, self.user_class = task.user, task.user_class
        self.prospects: dict[str, Prospect] = {}
        """The providers in range. They change only by `show` and `on_lost`."""
        self._ranking: Ranking | None = None
        self.state = IDLE
        self.provider: str | None = None
        self.leaving = False
        self._moves_left = chooser.max_moves
        self._asked: str | None = None
        self._held: str | None = None
        self._busy: tuple[str, ...] = ()
        """Providers that have turned it away until their next update."""

    def show(self, prospects: dict[str, Prospect]) -> None:
        self.prospects, self._ranking = prospects, None

    @property
    def has_left(self) -> bool:
        return self.leaving and self.state is IDLE and self.provider is None

    @property
    def asking_to_join(self) -> str | None:
        return None if self.state in _NOT_JOINING else self._asked

    @property
    def is_out_of_moves(self) -> bool:
        """Only a best response can be asked for and then not made. Any other scheduler may want more."""
        if self._moves_left:
            return False
        rule, expected = self._chooser.best_response, self._chooser.expected
        return rule is None or bool(self._respond(rule, expected.as_heard(self.user_class), but=()))

    def wish(self) -> Move | None:
        """Where it wants to go by its group's latest news, or None if it stays."""
        if self.leaving:
            return Move(None) if self.provider else None
        if not self._moves_left:
            return None
        chooser = self._chooser
        if (rule := chooser.best_response) is None:
            return chooser.choose(self.task, self.weight, self.provider, self.prospects, self._busy)
        if self.state is IDLE:
            return self._respond(rule, chooser.expected.at[self.user_class], self._busy)
        # With a hold it counts on nobody else's join, or users could put each other off for ever.
        return self._respond(rule, chooser.expected.as_heard(self.user_class), self._busy)

    def set_off(self, target: Move, on_fresh_news: bool) -> list[Send]:
        # Others could leave at the same time and make staying better, unless there are none.
        if not (self.provider and self._chooser.best_response and self.prospects[self.provider].shared):
            return self._go(target)
        if target.provider and not on_fresh_news:
            # Providers do not say when they fill up, and a needless hold would keep others waiting.
            return self._ask(target.provider, Inquiry(user=self.number))
        return self._ask(self.provider, Hold(user=self.number))

    def renew(self, provider: str) -> list[Send]:
        """Ask again for the slot that it had in the last timeslot. That uses up no move."""
        self._moves_left += 1
        return self._go(Move(provider))

    def expects(self, provider: str, kind: str) -> bool:
        return provider == self._asked and (self.state, kind) in TRANSITIONS

    def on_answer(self, provider: str, answer: Answer) -> list[Send]:
        self._take(answer.kind)
        if type(answer) is Holding:
            self._held = provider
        elif type(answer) is Verdict:
            if answer.busy:
                self._busy += (provider,)
            if answer.admitted:
                old, self.provider = self.provider or self._held, provider
                self._moves_left -= 1
                return self._release(old, "moved")
        return self._use_hold() if self.state is _HOLDING else []

    def on_update(self, provider: str) -> bool:
        """Returns whether it has waited for this update."""
        if provider not in self._busy:
            return False
        self._busy = tuple(other for other in self._busy if other != provider)
        return True

    def on_displaced(self, provider: str) -> None:
        if self.provider == provider:
            self.provider = None

    def on_lost(self, providers: Set[str]) -> list[Send]:
        self.show({name: own for name, own in self.prospects.items() if name not in providers})
        if self.provider in providers:
            self.provider, self._moves_left = None, max(1, self._moves_left)
        if self._held in providers:
            self._held = None
            self.state = TRANSITIONS[self.state, "hold lost"]
        if self._asked in providers:
            self._take("peer lost")
            if self.state is _HOLDING:
                return self._use_hold()
        return []

    def _respond(self, rule: BestResponse, terms: Expected, but: Container[str]) -> Move | None:
        if self._ranking is None:
            self._ranking = rank(self.prospects)
        return rule.respond(self._utility(), self.provider, self._ranking, terms, but)

    def _utility(self) -> float:
        if (own := self.provider) is None:
            return 0.0
        return self.prospects[own].utility(self._chooser.expected.heard[own].load - self.weight)

    def _use_hold(self) -> list[Send]:
        """Try the best place that is left, or give the hold up."""
        target = self.wish() if self.provider else None
        return self._release(self._held, "stayed") if target is None else self._go(target)

    def _go(self, target: Move) -> list[Send]:
        if (provider := target.provider) is None:
            old, self.provider = self.provider, None
            self._moves_left -= 1
            return self._release(old, "left" if self.leaving else "local")
        prospect, rule = self.prospects[provider], self._chooser.best_response
        request = Join(
            user=self.number,
            user_class=self.user_class,
            weight=self.weight,
            worth=prospect.alone,
            slope=prospect.slope,
            least=max(0.0, self._utility() + rule.epsilon) - _ROUNDING if rule else None,
        )
        self._chooser.expected.on_join(provider, self.number, self.weight)
        return self._ask(provider, request)

    def _release(self, old: str | None, outcome: Literal["moved", "local", "left", "stayed"]) -> list[Send]:
        self._held = None
        return [] if old is None else self._ask(old, Release(user=self.number, outcome=outcome))

    def _ask(self, provider: str, request: Inquiry | Hold | Join | Release) -> list[Send]:
        self.state, self._asked = TRANSITIONS[self.state, request.kind], provider
        return [Send(provider, request)]

    def _take(self, event: Event) -> None:
        """The open request has ended."""
        self.state, self._asked = TRANSITIONS[self.state, event], None

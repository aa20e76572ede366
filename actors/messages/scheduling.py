"""Messages of the online stage, between user groups and providers (ESs and stationed UAVs)."""

from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat

from ..record import Record, UserClass
from .base import Message, Stage
from .market import Listing


class Terms(Record):
    """How things stand at a provider for one class of user."""

    others: float
    """The load that a newcomer would share the processor with."""
    ask: float | None
    """What a newcomer pays for a slot. None if it cannot get one."""
    free: int


class Status(Record):
    """A provider's load, y_i of (20), and its terms."""

    load: float
    human: Terms
    machine: Terms

    def terms(self, user_class: UserClass) -> Terms:
        return self.human if user_class == "human" else self.machine


class _Online(Message):
    @property
    def stage(self) -> Stage:
        return "scheduling"


class _ForUser(_Online):
    user: int

    @property
    def thread(self) -> int:
        return self.user


class Directory(_Online):
    """Site to each group in range: the providers there and the price of a task. A new UAV repeats it."""

    role = "notice"
    kind: Literal["directory"] = "directory"
    price: NonNegativeFloat
    providers: dict[str, Listing]


class Inquiry(_ForUser):
    """User to provider: how do things stand? It asks before it takes a hold on old news."""

    role = "request"
    kind: Literal["inquiry"] = "inquiry"


class Quote(_ForUser):
    """Provider to user: this is how."""

    role = "answer"
    kind: Literal["quote"] = "quote"
    status: Status


class Join(_ForUser):
    """User to provider: admit me if `worth - slope * others - ask` is over `least`, if that is given."""

    role = "request"
    kind: Literal["join"] = "join"
    user_class: UserClass
    weight: PositiveFloat
    worth: float
    slope: NonNegativeFloat
    least: float | None


class Verdict(_ForUser):
    """Provider to user: admitted or not."""

    role = "answer"
    kind: Literal["verdict"] = "verdict"
    admitted: bool
    status: Status
    busy: bool = False
    """Refused only because another user has a hold. Try again after the next update."""


class Hold(_ForUser):
    """User to its provider: let nobody else leave while I try to."""

    role = "request"
    kind: Literal["hold"] = "hold"


class Holding(_ForUser):
    """Provider to user: nobody else leaves until you release."""

    role = "answer"
    kind: Literal["holding"] = "holding"
    status: Status


class Release(_ForUser):
    """User to provider: I have moved on, compute locally, have left the area, or stay. Ends a hold."""

    role = "request"
    kind: Literal["release"] = "release"
    outcome: Literal["moved", "local", "left", "stayed"]


class Released(_ForUser):
    """Provider to user: done."""

    role = "answer"
    kind: Literal["released"] = "released"
    status: Status


class Displaced(_ForUser):
    """Provider to user: a higher bid took your slot, or I have closed."""

    role = "notice"
    kind: Literal["displaced"] = "displaced"
    status: Status


class Update(_Online):
    """Provider to group: what I last told you has changed in a way that may move one of your users."""

    role = "notice"
    kind: Literal["update"] = "update"
    status: Status

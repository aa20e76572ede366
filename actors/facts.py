"""What actors put on record. Facts go to the run store, never to another actor."""

from typing import Annotated, Literal

from pydantic import Field

from .record import Count, Record, Window, omitted


class Forecasted(Record):
    kind: Literal["forecasted"] = "forecasted"
    horizon: Annotated[tuple[float, ...], Field(min_length=1)]
    timeslots: tuple[float, ...] = omitted(())
    """In a world with time, how the first of these falls over the round."""


class Booked(Record):
    """The auctioneer took a bid or an ask into the auction."""

    kind: Literal["booked"] = "booked"
    side: Literal["bid", "ask"]
    party: str
    tasks: Count
    price: float | None
    window: Window | None = omitted(None)


class Surveyed(Record):
    """The auctioneer took an ES's outlook into the auction."""

    kind: Literal["surveyed"] = "surveyed"
    es: str
    slots: Count
    tasks: float
    spread: float
    timeslots: tuple[tuple[float, float], ...] = omitted(())
    covered: float = omitted(1.0)


class Refused(Record):
    """The auctioneer left a bid or an ask out."""

    kind: Literal["refused"] = "refused"
    party: str
    reason: str


class Stop(Record):
    es: str
    tasks: Count
    price: float
    window: Window | None = omitted(None)
    launch: str | None = omitted(None)


class Awarded(Record):
    """One route is won. It is on record before its parties hear of it, and lapses if they never do."""

    kind: Literal["awarded"] = "awarded"
    vehicle: str
    stops: tuple[Stop, ...]
    trip_cost: float
    reward: float


class Reopened(Record):
    """A participant was lost before the routes were handed out. What was booked and awarded is void."""

    kind: Literal["reopened"] = "reopened"


class Planned(Record):
    """How many plans a vehicle made in a round by each means, and how its ants fared on one of them."""

    kind: Literal["planned"] = "planned"
    ants: Count
    exact: Count
    other: Count
    places: Count
    progress: tuple[tuple[Count, float, float], ...]
    """An iteration, the best utility until then, and the mean utility of its ants."""


class Departed(Record):
    kind: Literal["departed"] = "departed"


class Order(Record):
    site: str
    window: Window
    uavs: tuple[str, ...]
    launch: str | None = omitted(None)
    """As in a sortie."""


class Dispatched(Record):
    """In a world with time, where a vehicle sends which UAVs, in turn. The world carries it out."""

    kind: Literal["dispatched"] = "dispatched"
    orders: tuple[Order, ...]


class Moved(Record):
    """A provider committed a user's move: to `provider`, or with None to local computing."""

    kind: Literal["moved"] = "moved"
    user: Count
    provider: str | None
    displaced: Count | None = None
    price: float = 0.0
    """What the provider asked for the displaced user's slot."""


class Serving(Record):
    """A provider's side of the outcome: who holds its slots."""

    kind: Literal["serving"] = "serving"
    site: str
    slots: Count
    users: tuple[Count, ...]


class Placed(Record):
    """A group's side of the outcome: the provider of each user, or None for local computing."""

    kind: Literal["placed"] = "placed"
    providers: dict[Count, str | None]
    out_of_moves: bool = False
    """Whether a user who may want to move again has used up `scheduling.max_passes`."""


class Saved(Record):
    """What an actor keeps for the next round, as JSON. Only that actor ever gets it back."""

    kind: Literal["saved"] = "saved"
    state: str


Fact = (
    Forecasted
    | Booked
    | Surveyed
    | Refused
    | Awarded
    | Reopened
    | Planned
    | Departed
    | Dispatched
    | Moved
    | Serving
    | Placed
    | Saved
)
AnyFact = Annotated[Fact, Field(discriminator="kind")]

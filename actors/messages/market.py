"""Messages of the offline stage. Money is in cents, and times count from the vehicles' departure."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from ..record import Record, Window, omitted, timeslots_in
from .base import Message, Stage

Style = Literal["best", "blind", "random"]

# Any number gets through, so that the auctioneer can refuse one bad price and still hear the others.
_Price = Annotated[float, Field(allow_inf_nan=True)]
_Slots = Annotated[int, Field(ge=0, lt=10**15)]
_Tasks = Annotated[float, Field(ge=0, lt=1e15)]


class Need(Record):
    """The public part of a bid."""

    tasks: PositiveInt
    x_m: float
    y_m: float
    opens_s: float
    peak_start_s: float
    peak_end_s: float
    window: Window | None = omitted(None)
    """In a world with time, the first and last timeslot. Each has an equal part of the tasks."""

    @property
    def slots(self) -> int:
        return -(-self.tasks // timeslots_in(self.window))


class Offer(Record):
    """The public part of an ask."""

    uavs: PositiveInt
    slots_per_uav: PositiveInt
    x_m: float
    y_m: float
    speed_mps: PositiveFloat
    charges_j: tuple[NonNegativeFloat, ...] = omitted(())
    """With batteries, what each of those UAVs has in it now, the fullest first."""

    @property
    def tasks(self) -> int:
        return self.uavs * self.slots_per_uav

    def uavs_for(self, tasks: int) -> int:
        return -(-tasks // self.slots_per_uav)


class Sortie(Record):
    """In a world with time, the UAVs that take off together for one ES, and when they are to serve it."""

    window: Window
    uavs: tuple[NonNegativeInt, ...]
    """Their places in the vehicle's offer, from 0."""
    launch: str | None = omitted(None)
    """The ES at which the vehicle stands for it, if that is not the one that they serve."""


class Plan(Record):
    """A route: ESs in order, and what driving and flying it costs."""

    stops: tuple[str, ...] = ()
    trip_cost: NonNegativeFloat = 0.0
    tasks: tuple[PositiveInt, ...] = ()
    """For each stop, where trade is by the UAV. Otherwise a stop gets what the catalogue says."""
    sorties: tuple[Sortie, ...] = omitted(())
    """For each stop, in a world with time. An ES can then be several stops in a row."""


class Bid(Message):
    """ES to auctioneer: its shortfall and its price for a task. A clock auction gets no price."""

    model_config = ConfigDict(ser_json_inf_nan="strings")
    role = "notice"
    kind: Literal["bid"] = "bid"
    need: Need
    price: _Price | None


class Outlook(Message):
    """ES to auctioneer, in place of a bid: its slots, and the tasks it expects, give or take `spread`."""

    role = "notice"
    kind: Literal["outlook"] = "outlook"
    slots: _Slots
    tasks: _Tasks
    spread: _Tasks
    x_m: float
    y_m: float
    opens_s: float
    peak_start_s: float
    peak_end_s: float
    timeslots: tuple[tuple[_Tasks, _Tasks], ...] = omitted(())
    """In a world with time, the tasks and the spread of each timeslot."""
    covered: Annotated[float, Field(ge=0, le=1)] = omitted(1.0)
    """The share of its cell that any ES reaches. Only a UAV can serve the rest."""


class Ask(Message):
    """Vehicle to auctioneer: what it carries and its price for a task. A clock auction gets no price."""

    model_config = ConfigDict(ser_json_inf_nan="strings")
    role = "notice"
    kind: Literal["ask"] = "ask"
    offer: Offer
    price: _Price | None


class Catalogue(Message):
    """Auctioneer to vehicle: the ESs that it may be asked about, and driving times with its depot first."""

    role = "notice"
    kind: Literal["catalogue"] = "catalogue"
    needs: dict[str, Need]
    """In a world with time, each is cut to what the vehicle can deliver. Its UAVs then take off between
    `opens_s` and `peak_start_s`."""
    travel_s: list[list[NonNegativeFloat]]
    """In a world with time these are expected times, and the first place is where the vehicle stands."""


class _Numbered(Message):
    question: int

    @property
    def thread(self) -> int:
        return self.question


class _Planning(_Numbered):
    probe: bool

    @property
    def stage(self) -> Stage:
        return "pricing" if self.probe else "market"


class PlanRequest(_Planning):
    """Auctioneer to vehicle: plan a route over these ESs, each with its margin for a task."""

    role = "request"
    kind: Literal["plan_request"] = "plan_request"
    margins: dict[str, float]
    style: Style
    tasks: dict[str, PositiveInt] = Field(default_factory=dict)
    """Where trade is by the UAV, what each of them would get, in place of the catalogue's need."""
    windows: dict[str, Window] = omitted({})
    """And in a world with time, when."""


class PlanAnswer(_Planning):
    """Vehicle to auctioneer: the route."""

    role = "answer"
    kind: Literal["plan_answer"] = "plan_answer"
    plan: Plan


class ClockCall(_Numbered):
    """Auctioneer to ES or vehicle: do you stay at this price for a task?"""

    role = "request"
    kind: Literal["clock_call"] = "clock_call"
    price: float


class ClockAnswer(_Numbered):
    """ES or vehicle to auctioneer: it stays, or leaves for good."""

    role = "answer"
    kind: Literal["clock_answer"] = "clock_answer"
    stays: bool


class Contract(Message):
    """Auctioneer to ES: who serves it, for how many tasks, at what price each."""

    role = "notice"
    kind: Literal["contract"] = "contract"
    vehicle: str
    tasks: PositiveInt
    price: float
    window: Window | None = omitted(None)


class Itinerary(Message):
    """Auctioneer to vehicle: the signed route, its whole reward, and the tasks at each stop."""

    role = "notice"
    kind: Literal["itinerary"] = "itinerary"
    stops: tuple[str, ...]
    reward: float
    tasks: tuple[PositiveInt, ...]
    sorties: tuple[Sortie, ...] = omitted(())


class Launch(Message):
    """Vehicle to UAV: serve at this site, an ES or the vehicle's own depot."""

    role = "notice"
    kind: Literal["launch"] = "launch"
    site: str
    slots: NonNegativeInt
    window: Window | None = omitted(None)
    """In a world with time it does so once it is there, and may be given several."""


class Listing(Record):
    """What users must know of a provider."""

    slots: NonNegativeInt
    compute_hz: PositiveFloat
    cost_per_cycle: NonNegativeFloat
    airborne: bool


class OnStation(Message):
    """UAV to its site: it is there, and can be offered to users."""

    role = "notice"
    kind: Literal["on_station"] = "on_station"
    listing: Listing


class OffStation(Message):
    """UAV to its site: it has left."""

    role = "notice"
    kind: Literal["off_station"] = "off_station"

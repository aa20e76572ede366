"""What a service and those outside it say to each other. Unknown keys are ignored, so each may gain some."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...actors.record import UserClass
from ..delivery.frames import CONDUCTOR
from .packets import LIVE, WorkTopic

HELLO_EVERY_S = 2.0
CONTRACTS_TOPIC = WorkTopic(LIVE, "contracts", CONDUCTOR, "_dispatch")
NAME = "[A-Za-z0-9][A-Za-z0-9_.-]{0,63}"
"""The pattern of a name that is safe as a level of a topic."""
_Name = Annotated[str, Field(pattern=f"^{NAME}$")]


class _Open(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    v: Literal[1] = 1


class Hello(_Open):
    """Client to service, every two seconds and after each change."""

    state: Literal["here", "gone", "lost"] = "here"
    """`gone` gives the slot up at once. `lost` is for the last will, and does so after a few seconds."""
    cell: Annotated[str, Field(max_length=200)] = ""
    """The id of an ES, or its name in the file of sites."""
    user_class: UserClass = "machine"
    deadline_s: Annotated[float, Field(ge=1e-6, le=86_400)] | None = None
    """Without it, a machine has a second."""


class Slot(_Open):
    """Service to client: the answer to a hello, and the news of each handover."""

    cell: str
    """As in the hello."""
    provider: _Name | None = None
    """Null without a slot."""
    host: _Name | None = None
    """Where the provider's tasks go."""
    error: str | None = None
    """Why the client was not let in at all."""
    max_bytes: int
    max_queue: int


class StationReport(_Open):
    """Dispatcher to service: where some UAVs hover, until further notice."""

    uavs: dict[_Name, Annotated[str, Field(max_length=200)] | None]
    """The cell of each, or null once it has left."""


class Flight(BaseModel):
    """Some UAVs of one vehicle, and when they are to serve an ES. Times are Unix time."""

    es: str
    launch: str
    """The ES at which the vehicle stands for it."""
    uavs: tuple[str, ...]
    from_s: float
    until_s: float


class SignedContract(BaseModel):
    es: str
    vehicle: str
    slots: int
    price: float
    """For each slot and timeslot."""
    from_s: float
    until_s: float


class SignedItinerary(BaseModel):
    vehicle: str
    reward: float
    flights: tuple[Flight, ...]
    """In the order in which the vehicle is to launch them."""


class Schedule(_Open):
    """Service to dispatchers: all that was signed for a round. It may come again, and is then the same."""

    round: int
    from_s: float
    until_s: float
    contracts: tuple[SignedContract, ...]
    itineraries: tuple[SignedItinerary, ...]

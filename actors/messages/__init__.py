"""Everything that one actor can say to another."""

from typing import Annotated

from pydantic import Field

from .market import (
    Ask,
    Bid,
    Catalogue,
    ClockAnswer,
    ClockCall,
    Contract,
    Itinerary,
    Launch,
    OffStation,
    OnStation,
    Outlook,
    PlanAnswer,
    PlanRequest,
)
from .scheduling import (
    Directory,
    Displaced,
    Hold,
    Holding,
    Inquiry,
    Join,
    Quote,
    Release,
    Released,
    Update,
    Verdict,
)

AnyMessage = Annotated[
    Bid
    | Outlook
    | Ask
    | Catalogue
    | PlanRequest
    | PlanAnswer
    | ClockCall
    | ClockAnswer
    | Contract
    | Itinerary
    | Launch
    | OnStation
    | OffStation
    | Directory
    | Inquiry
    | Quote
    | Join
    | Verdict
    | Hold
    | Holding
    | Release
    | Released
    | Displaced
    | Update,
    Field(discriminator="kind"),
]

"""All that an actor knows when it starts: its own data and the published rules. Money is in cents."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveFloat

from ..configs.methods import SchedulerPart, scheduler_named
from .record import Record

AUCTIONEER = "auctioneer"
KINDS = ("es", "vehicle", "uav", "user_group", "auctioneer")


class Admission(Record):
    """The published rules of the online stage."""

    scheduler: str
    epsilon: float
    reserved_for_humans: float
    reserved_for_machines: float
    max_moves: int

    @property
    def part(self) -> SchedulerPart:
        return scheduler_named(self.scheduler)


class EsProfile(Record):
    kind: Literal["es"] = "es"
    x_m: float
    y_m: float
    slots: int
    compute_hz: float
    cost_per_cycle: float
    price: float
    value: float | None
    """What it acts as if a task were worth. If it is honest: its `price`, or None to go by its outlook."""
    task_worths: tuple[float, ...] = ()
    """As in the auctioneer's profile."""
    auction: str
    admission: Admission
    forecaster: str
    history: list[float | None]
    next_time: datetime
    step_s: int
    history_steps: int


class Carrier(Record):
    """The public facts of a vehicle, from which routes are planned."""

    x_m: float
    y_m: float
    speed_mps: float
    slots_per_uav: int
    stop_s: float
    drive_cost_per_s: float
    flight_cost: float
    return_to_depot: bool


class RouterChoice(Record):
    name: str
    effort: dict[str, int] = Field(default_factory=dict)


class VehicleProfile(Record):
    kind: Literal["vehicle"] = "vehicle"
    carrier: Carrier
    uavs: tuple[str, ...]
    cost: float
    """What it acts as if a contracted task cost it, without driving and flying."""
    depot_price: float
    stations: dict[str, str] = Field(default_factory=dict)
    """Where there is no market, the site of each UAV that serves."""
    auction: str
    router: RouterChoice
    seed: int


class UavProfile(Record):
    kind: Literal["uav"] = "uav"
    compute_hz: float
    cost_per_cycle: float
    admission: Admission


class GroupProfile(Record):
    kind: Literal["user_group"] = "user_group"
    admission: Admission
    bandwidth_hz: float
    snr_boost: float
    energy_value: float
    seed: int


Lane = tuple[NonNegativeInt, NonNegativeInt, PositiveFloat, PositiveFloat | None]


class RoadMap(Record):
    """Public roads. `places` gives each ES and depot its row in a table of times, or its junction."""

    layout: Literal["straight", "grid"]
    table_s: list[list[float]] | None = None
    lanes: list[Lane] | None = None
    """Each way in which a street may be driven: from and to a junction, its metres, and any limit in m/s."""
    places: dict[str, int] = Field(default_factory=dict)


class AuctioneerProfile(Record):
    kind: Literal["auctioneer"] = "auctioneer"
    auction: str
    roads: RoadMap
    carriers: dict[str, Carrier]
    """The register of vehicles. Trips are priced from it, never from what a vehicle says."""
    coverage_m: float = 0
    task_worths: tuple[float, ...] = ()
    """What serving a task is worth to its user, at evenly spaced quantiles from the highest down."""
    bid_range: tuple[float, float]
    ask_range: tuple[float, float]
    price_step: float
    look_ahead: bool
    max_candidates: int
    region_size: int
    seed: int


Profile = Annotated[
    EsProfile | VehicleProfile | UavProfile | GroupProfile | AuctioneerProfile, Field(discriminator="kind")
]

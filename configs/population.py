"""Who is in a scenario. Money is in cents. "Paper" marks its values; all other defaults are ours."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from .limits import MAX_SITES, MAX_USERS
from .methods import MOBILITIES
from .plugins.section import plugin_or
from .ranges import CountRange, DecibelRange, NonNegative, Positive, PositiveRange, Range, SlotRange
from .settings import Section

_ByHour = Annotated[
    tuple[Annotated[float, Field(ge=1, le=100)], ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else (given,)),
]


class Area(Section):
    """The ground that the scenario covers."""

    width_m: Positive = 1000
    """East-west size of the area in which sites are generated (paper)."""
    height_m: Positive = 1000
    """North-south size (paper)."""
    coverage_m: Positive = 150
    """Radius of the cell in which an ES's users appear. With the radio `drawn`, also every site's range."""
    roads: Literal["straight", "grid", "streets"] = "straight"
    """Vehicles drive `straight`, east and north as on a fine `grid`, or on generated `streets`, of which most
    are one-way. A map or a table of times replaces all three."""
    block_m: Annotated[float, Field(ge=10, le=1e6)] = 100
    """Distance between generated streets."""


class EdgeServers(Section):
    """The edge servers (ESs)."""

    count: Annotated[int, Field(ge=1, le=MAX_SITES)] = 12
    """How many to generate. With `data.sites` there is one for each row of that file."""
    slots: SlotRange = (6, 8)
    """Users served at once, G_i (paper)."""
    compute_hz: PositiveRange = (1e12, 3e12)
    """Cycles a second (paper)."""
    compute_power_w: Range = (300, 600)
    """Power drawn while computing."""
    transmit_power_w: Range = (6, 20)
    """Power drawn while signalling (paper)."""
    price: Range = (3, 6)
    """What an ES charges for a task, and so what an extra slot is worth to it."""
    hardware_cost: NonNegative = 2
    """Depreciation of an ES in a round."""
    peak_start_s: Range = (120, 1200)
    """When the peak starts, counted from the vehicles' departure. Drawn anew each round."""
    peak_length_s: PositiveRange = (600, 1200)
    """How long the peak lasts."""
    arrival_window_s: NonNegative = 0
    """How long before its peak an ES lets a vehicle unload. With 0 the vehicle waits for the peak (paper)."""


class Vehicles(Section):
    """The vehicles. One with its UAVs is an agent pair (AgP)."""

    count: Annotated[int, Field(ge=0, le=MAX_SITES)] = 5
    """How many there are."""
    depots: Annotated[int, Field(ge=1)] | None = None
    """How many drawn depots they share. Without this or `data.depots`, each has its own."""
    uavs: CountRange = (8, 10)
    """UAVs on board, C_k (paper)."""
    speed_mps: PositiveRange = (5, 8)
    """Mean speed in traffic."""
    drive_power_w: Range = (3000, 6000)
    """Power drawn while driving."""
    transmit_power_w: Range = (6, 20)
    """Power that the vehicle, or one of its UAVs, draws while signalling (paper)."""
    stop_s: NonNegative = 120
    """Time to unload at a stop."""
    return_to_depot: bool = False
    """Whether a route ends with the drive back, and pays for it."""
    congestion: _ByHour = (1,)
    """How many times as long a drive is expected to take as on empty roads: one number, or one for each hour
    from midnight. The real delay lies between none and three times the expected one."""

    @field_validator("congestion")
    @classmethod
    def _for_each_hour(cls, factors: tuple[float, ...]) -> tuple[float, ...]:
        if len(factors) not in (1, 24):
            raise ValueError("should be one number, or 24 of them")
        return factors


class Uavs(Section):
    """The UAVs. Those of one vehicle are alike."""

    slots: CountRange = (1, 2)
    """Users that one serves at once, G_k (paper)."""
    compute_hz: PositiveRange = (1e12, 3e12)
    """Cycles a second (paper)."""
    compute_power_w: Range = (50, 100)
    """Power drawn while computing."""
    fly_power_w: Range = (150, 250)
    """Power drawn in flight. A world with time uses the rotary-wing model instead."""
    flight_s: NonNegative = 120
    """Flight from the vehicle to the station and back. In a world with time it follows from the distance."""
    battery_wh: Positive | None = None
    """What a full battery holds. Without it, a UAV can fly for as long as it likes."""
    charge_w: NonNegative = 200
    """Power at which a battery charges on board."""
    climb_mps: Positive = 5
    """Speed at which a UAV rises to `radio.uav_height_m`, and comes down again."""
    range_m: NonNegative = 500
    """Where trade is by the UAV, how far from its vehicle's stop a UAV may serve another ES."""
    slot_cost: Range = (0.5, 2.5)
    """Depreciation for each contracted task. Only the vehicle knows it."""
    snr_boost: NonNegative = 0.2
    """With the radio `drawn`, how much better a UAV's signal is than the ES's, as a share (paper)."""


class Users(Section):
    """What human and machine users have in common."""

    local_hz: PositiveRange = (1e9, 2e9)
    """Cycles a second of the user's own device (paper)."""
    local_power_w: Range = (1, 2)
    """Power that it draws while computing."""
    transmit_power_w: Range = (0.2, 0.4)
    """Power that it draws while sending (paper)."""
    snr_db: DecibelRange = (10, 25)
    """With the radio `drawn`, the signal-to-noise ratio towards each site in range (paper)."""
    bandwidth_hz: Positive = 50e6
    """Bandwidth of an uplink (paper)."""
    cycles_per_bit: Positive = 600
    """Work that a bit of input causes (paper)."""
    energy_value: NonNegative = 0.002
    """What a joule saved from the battery is worth."""
    mobility: Annotated[str, plugin_or(*MOBILITIES)] = "standing"
    """`standing`, `random-waypoint`, or walking the `streets`. With `data.trace` they follow that instead."""
    speed_mps: PositiveRange = (0.5, 1.5)
    """Speed of a user who walks."""
    pause_s: Range = (0, 600)
    """How long it rests at a waypoint or after a stretch of streets, and when it appears."""
    stay_s: Positive = 1800
    """In a world with time, how long a user stays on average, unless its cell's demand falls first."""


class Humans(Section):
    """Human users (HuUs), who value every second saved."""

    count: Annotated[int, Field(ge=0, le=MAX_USERS)] = 80
    """How many there are in a full round. Each has one task."""
    data_mbit: PositiveRange = (10, 55)
    """Size of a task's input (paper)."""
    time_value: PositiveRange = (0.3, 0.7)
    """What a second saved is worth."""
    weight: Positive = 2
    """Claim on a shared processor, gamma."""


class Machines(Section):
    """Machine users (MaUs), whose reward falls to nothing at their deadline."""

    count: Annotated[int, Field(ge=0, le=MAX_USERS)] = 80
    """How many there are in a full round. Each has one task."""
    data_mbit: PositiveRange = (100, 550)
    """Size of a task's input (paper)."""
    reward: PositiveRange = (10, 30)
    """What a result at once would be worth."""
    deadline_s: PositiveRange = (5, 15)
    """When a result is worth nothing."""
    weight: Positive = 1
    """Claim on a shared processor, gamma."""

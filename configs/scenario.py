"""The schema of a scenario file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

from pydantic import Field, NaiveDatetime, PrivateAttr, field_validator, model_validator

from .algorithms import Forecast, Market, Routing, Scheduling
from .limits import MAX_ROUNDS, MAX_USERS
from .methods import (
    METHODS,
    AuctionPart,
    ForecasterPart,
    MobilityPart,
    RadioPart,
    RouterPart,
    SchedulerPart,
    auction_named,
    forecaster_named,
    mobility_named,
    radio_named,
    router_named,
    scheduler_named,
)
from .network import Network, Signalling
from .plugins.objects import PluginObject, object_named
from .plugins.section import Plugins
from .population import Area, EdgeServers, Humans, Machines, Uavs, Users, Vehicles
from .radio import Radio
from .ranges import Positive
from .read_options import ReadOptions
from .settings import Section
from .timeslots import Time
from .work import Serve, Work

FORMAT = 2
FILE_KEYS = (
    "sites",
    "users",
    "depots",
    "demand",
    "travel_times",
    "roads",
    "trace",
    "model",
    "task_model",
    "plugins",
)

if TYPE_CHECKING:
    MethodName = str
else:
    MethodName = Literal[*METHODS]


class Parts(NamedTuple):
    """The part of each kind that a scenario plays with."""

    forecaster: ForecasterPart
    router: RouterPart
    auction: AuctionPart
    scheduler: SchedulerPart
    radio: RadioPart
    mobility: MobilityPart


class Data(ReadOptions):
    """Files, relative to the scenario. What is left out is generated from the seed."""

    sites: Path | None = None
    """Positions of the ESs."""
    users: Path | None = None
    """Places at which users appear."""
    depots: Path | None = None
    """Places at which vehicles start. They are dealt out to them in turn."""
    demand: Path | None = None
    """Demand over time."""
    travel_times: Path | None = None
    """Driving times between the sites, in seconds."""
    roads: Path | None = None
    """A road map: GeoJSON lines, OpenStreetMap XML or PBF, OSMnx's GraphML, or a SUMO network."""
    road_reach_m: Positive = 500
    """How far a site may be from the road on which vehicles stop for it."""
    trace: Path | None = None
    """Users' movements, which are then the demand too: a table of time, id and position, SUMO's floating-car
    XML, or GPX."""
    trace_gap_s: Positive = 600
    """A user whose trace has no position for longer than this is away in between."""
    model: Path | None = None
    """An ONNX model from `fusion train`, in place of the shipped one."""
    task_model: Path | None = None
    """The ONNX file that the workload `onnx` runs on real tasks."""
    plugins: Path | None = None
    """The folder of your own `module:Class` plug-ins, if it is not the scenario's."""

    @model_validator(mode="after")
    def _one_source_of_times(self) -> Self:
        if self.roads and self.travel_times:
            raise ValueError("has both roads and travel_times, and each gives the driving times; keep one")
        return self

    @model_validator(mode="after")
    def _one_source_of_users(self) -> Self:
        if self.trace and (other := "demand" if self.demand else "users" if self.users else None):
            raise ValueError(f"has both trace and {other}, but a trace says who is where and when; keep one")
        return self


class Demand(Section):
    """How a trace becomes whole tasks."""

    scale: Literal["busiest", "every", "none"] = "busiest"
    """The `busiest` round has the full population of users, or `every` one. `none` keeps the counts."""
    start: NaiveDatetime | None = None
    """Time of the first round. In a file it is 80% of the way through, past what training sees."""
    start_hour: Annotated[int, Field(ge=0, le=23)] | None = None
    """Without `start`, the first round is moved to this hour of its day, or as near after it as can be."""

    @property
    def follows_population(self) -> bool:
        return self.scale in ("busiest", "every")

    @field_validator("start", mode="before")
    @classmethod
    def _not_a_number(cls, given: object) -> object:
        if isinstance(given, int | float):
            raise ValueError("should be a date and time, such as 2013-12-02T17:00:00")
        return given


class Checker(Section):
    """What is worked out after each round."""

    ceiling: bool = True
    """The most welfare that any method could have had. Turn it off to save time in a large run."""


class Store(Section):
    """What the run folder keeps."""

    message_bodies: bool = True
    """If not, bodies are dropped once their round has passed its check. All counts and delays stay."""


class Scenario(Section):
    """Everything that a run depends on."""

    format: int = FORMAT
    """Version of this file's format. In format 1 the default router is `colony`."""
    method: Annotated[MethodName, Field(description=f"One of {', '.join(METHODS)}.")] = "fusion"
    rounds: Annotated[int, Field(ge=1, le=MAX_ROUNDS)] = 1
    """Trading rounds to play."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """Seed of every random draw."""
    data: Data = Data()
    demand: Demand = Demand()
    time: Time = Time()
    area: Area = Area()
    es: EdgeServers = EdgeServers()
    vehicles: Vehicles = Vehicles()
    uavs: Uavs = Uavs()
    users: Users = Users()
    humans: Humans = Humans()
    machines: Machines = Machines()
    radio: Radio = Radio()
    forecast: Forecast = Forecast()
    market: Market = Market()
    routing: Routing = Routing()
    scheduling: Scheduling = Scheduling()
    plugins: Plugins = Plugins()
    signalling: Signalling = Signalling()
    network: Network = Network()
    checker: Checker = Checker()
    store: Store = Store()
    work: Work = Work()
    serve: Serve = Serve()
    _objects: dict[str, PluginObject] = PrivateAttr(default_factory=dict)

    def model_post_init(self, context: object) -> None:
        named = ((part.setting, object_named(part.code)) for part in self.parts if "@" in part.code)
        self._objects = {setting: own for setting, own in named if own}

    @property
    def plugin_objects(self) -> dict[str, PluginObject]:
        """By setting, the objects that its plug-ins' names stand for. They are no part of its data."""
        return self._objects

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_format_1(cls, given: object) -> object:
        if isinstance(given, dict) and given.get("format") == 1:
            routing = given.get("routing", {})
            if isinstance(routing, dict):
                return given | {"routing": {"router": "colony"} | routing}
        return given

    @field_validator("format")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if not 1 <= version <= FORMAT:
            raise ValueError(
                f"is not known to this release of fusion-edge, which reads formats 1 to {FORMAT}"
            )
        return version

    @model_validator(mode="after")
    def _population_fits(self) -> Self:
        if not 1 <= self.population <= MAX_USERS:
            raise ValueError(f"needs humans.count + machines.count from 1 to {MAX_USERS:,}")
        return self

    @model_validator(mode="after")
    def _streets_to_walk(self) -> Self:
        if self.parts.mobility.on_streets and not (self.has_streets or self.data.trace):
            raise ValueError(
                f'has users.mobility = "{self.users.mobility}", but no streets. Give a map with --roads, or '
                'set area.roads = "streets" and leave out data.travel_times'
            )
        return self

    @property
    def is_timed(self) -> bool:
        """Whether its world has time within a round. If not, each round is a snapshot."""
        return (
            self.time.timeslots > 1
            or self.uavs.battery_wh is not None
            or max(self.vehicles.congestion) > 1
            or self.parts.mobility.moves
            or self.data.trace is not None
            or self.serve.active
        )

    @property
    def workloads(self) -> tuple[str, ...]:
        return self.work.workloads or ("onnx" if self.data.task_model else "compute",)

    @property
    def population(self) -> int:
        return self.humans.count + self.machines.count

    @property
    def has_streets(self) -> bool:
        """Those of a map, or generated ones."""
        return bool(self.data.roads) or (self.area.roads == "streets" and not self.data.travel_times)

    @property
    def auction(self) -> str:
        return self.market.auction or METHODS[self.method].auction

    @property
    def scheduler(self) -> str:
        return self.scheduling.scheduler or METHODS[self.method].scheduler

    @property
    def parts(self) -> Parts:
        """Those of its method, but for any that a setting replaces."""
        return Parts(
            forecaster_named(self.forecast.forecaster),
            router_named(self.routing.router),
            auction_named(self.auction),
            scheduler_named(self.scheduler),
            radio_named(self.radio.model),
            mobility_named(self.users.mobility),
        )

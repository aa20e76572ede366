"""How the actors decide: forecasting, the market, routing and scheduling."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .methods import AUCTIONS, FORECASTERS, ROUTERS, SCHEDULERS
from .plugins.section import plugin_or
from .ranges import NonNegative, Positive, Share
from .settings import Section


class Forecast(Section):
    """How each ES predicts its next round."""

    forecaster: Annotated[str, plugin_or(*FORECASTERS)] = "onnx"
    """`onnx` runs `data.model`. The yardsticks are `last-week` and `perfect`."""
    windows: bool = True
    """With timeslots, whether an ES also forecasts when its tasks come, or takes them as evenly spread."""


class Market(Section):
    """The offline stage."""

    auction: Annotated[str, plugin_or(*AUCTIONS)] | None = None
    """Replaces the method's auction: `off-aic2`, `uav-clock`, `clock`, `random`, `no-st`, `fixed`
    or `none`."""
    energy_price: NonNegative = 30 / 3.6e6
    """Cost of a joule to providers, omega_1. The default is 30 cents a kilowatt-hour."""
    price_step: Annotated[Positive, Field(ge=1e-6)] = 0.02
    """The search for a critical price stops when it is known this closely."""
    look_ahead: bool = True
    """That search asks several probes at once. It gives the same prices sooner, in more messages."""
    max_candidates: Annotated[int, Field(ge=1)] = 24
    """A vehicle is asked about at most this many of the bidders nearest to it."""
    region_size: Annotated[int, Field(ge=1)] = 125
    """A market with more bidders than this is cut into regions, each with an auction of its own."""


class Routing(Section):
    """How a vehicle plans."""

    router: Annotated[str, plugin_or(*ROUTERS)] = "ants"
    """`ants` is eACO-VRP, `printed` is the paper's own rule, and `colony` tries an exact search first."""
    ants: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Ants in each iteration, in place of the router's own default."""
    iterations: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """Iterations of the colony, in place of the router's own default."""


class Scheduling(Section):
    """The online stage."""

    scheduler: Annotated[str, plugin_or(*SCHEDULERS)] | None = None
    """Replaces the method's scheduler: `pg-brd`, `priced` or `random`."""
    epsilon: Annotated[Positive, Field(ge=1e-6)] = 0.05
    """A user moves, or outbids another, only to gain more than this."""
    max_passes: Annotated[int, Field(ge=1)] = 200
    """The most moves that one user makes in a round. If one wants more, the round has not converged."""
    reserved_for_humans: Share = 0
    """Share of each provider's slots, rounded down, that machine users may not take."""
    reserved_for_machines: Share = 0
    """Share of each provider's slots, rounded down, that human users may not take."""

    @model_validator(mode="after")
    def _reserves_fit(self) -> Self:
        if self.reserved_for_humans + self.reserved_for_machines > 1:
            raise ValueError("reserves more than all slots for humans and machines together")
        return self

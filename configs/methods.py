"""Every method, and every built-in part that a method is made of.

To add a method, add its row to `METHODS`. To add a part, write its class under `actors/` and add its row.
No other code knows a method or a part by its name. What others must know of a part stands in its row, where
the checker can read it without touching the part's code.
"""

import re
from dataclasses import dataclass
from typing import ClassVar, NamedTuple


@dataclass(frozen=True)
class Part:
    """A replaceable piece of a run, as facts about it. Each subclass is one kind of piece."""

    code: str
    """A plug-in's name, or `.module:Class` for a built-in part, within `fusion_edge.actors`."""
    setting: ClassVar[str]
    """The scenario key that names a part of this kind."""
    action: ClassVar[str]
    """The method that its class must have."""
    actor: ClassVar[str | None] = None
    """The kind of actor that it runs in, unless it belongs to the world."""

    @property
    def is_plugin(self) -> bool:
        return not self.code.startswith(".")


@dataclass(frozen=True)
class ForecasterPart(Part):
    """How an ES predicts its demand."""

    setting, action, actor = "forecast.forecaster", "forecast", "es"
    needs_model: bool = False
    foresees: bool = False
    """The world shows the ES its real demand, which it takes for its forecast."""


@dataclass(frozen=True)
class RouterPart(Part):
    """How a vehicle orders its stops."""

    setting, action, actor = "routing.router", "plan", "vehicle"


@dataclass(frozen=True)
class AuctionPart(Part):
    """How UAVs come to their stations."""

    setting, action, actor = "market.auction", "clear", "auctioneer"
    trades: bool = True
    """If not, nobody bids or asks, and UAVs serve from their depots unless they have `fixed_stations`."""
    fixed_stations: bool = False
    """UAVs are placed at ESs once, before the run, where they would have served past demand best."""
    by_the_uav: bool = False
    """Each ES sends its outlook in place of a bid, and may buy whole UAVs from several vehicles."""
    names_prices: bool = True
    """If not, bids and asks carry no price, and the auction learns of values only by its questions."""
    keeps_windows: bool = True
    """If not, a vehicle may arrive after the peak has begun."""
    by_chance: bool = False
    """Routes are drawn and signed at cost, so no router runs and no price is searched for."""

    @property
    def parks(self) -> bool:
        return not (self.trades or self.fixed_stations)


@dataclass(frozen=True)
class SchedulerPart(Part):
    """How users choose their providers."""

    setting, action, actor = "scheduling.scheduler", "choose", "user_group"
    best_response: bool = False
    """A user moves only for a gain that its providers confirm, so the stage ends at an equilibrium."""
    priced: bool = False
    """Users pay marginal costs and slot prices in place of list prices, and can displace each other."""
    hears_updates: bool = True
    """Providers tell groups of changes that they have not asked about."""
    in_turns: bool = False
    """Users all choose at once at the step `pass`, which is repeated for those who were refused."""


@dataclass(frozen=True)
class RadioPart(Part):
    """It belongs to the world and to no method. The world makes a built-in one by these facts."""

    setting, action = "radio.model", "loss_db"
    by_distance: bool = True
    """If not, every site reaches equally far, signals are drawn, and UAVs share their site's links."""
    urban: bool = False
    """It has the equations for a city, which hold only for some heights and frequencies."""


@dataclass(frozen=True)
class MobilityPart(Part):
    """It belongs to the world, as the radio does."""

    setting, action = "users.mobility", "move"
    moves: bool = True
    on_streets: bool = False


FORECASTERS = {
    "onnx": ForecasterPart(".forecasting:ModelOrSmoothing", needs_model=True),
    "last-week": ForecasterPart(".forecasting:LastWeek"),
    "perfect": ForecasterPart(".forecasting:LastWeek", foresees=True),
}
ROUTERS = {
    "ants": RouterPart(".routing.colony:AntSystem"),
    "colony": RouterPart(".routing.colony:Colony"),
    "printed": RouterPart(".routing.colony:PrintedColony"),
}
AUCTIONS = {
    "off-aic2": AuctionPart(".market.off_aic2:OffAic2"),
    "clock": AuctionPart(".market.clock:ClockAuction", names_prices=False),
    "random": AuctionPart(".market.random_routes:RandomRoutes", by_chance=True),
    "no-st": AuctionPart(".market.off_aic2:BlindOffAic2", keeps_windows=False),
    "none": AuctionPart(".market.off_aic2:OffAic2", trades=False),
    "uav-clock": AuctionPart(".market.uav_clock.auction:UavClock", names_prices=False, by_the_uav=True),
    "fixed": AuctionPart(".market.off_aic2:OffAic2", trades=False, fixed_stations=True),
}
SCHEDULERS = {
    "pg-brd": SchedulerPart(".scheduling.best_response:BestResponse", best_response=True),
    "priced": SchedulerPart(".scheduling.best_response:BestResponse", best_response=True, priced=True),
    "random": SchedulerPart(".scheduling.scheduler:RandomChoice", hears_updates=False),
}
RADIOS = {"drawn": RadioPart(".", by_distance=False), "path-loss": RadioPart(".", urban=True)}
MOBILITIES = {
    "standing": MobilityPart(".", moves=False),
    "random-waypoint": MobilityPart("."),
    "streets": MobilityPart(".", on_streets=True),
}
PARTS: dict[type[Part], dict[str, Part]] = {
    ForecasterPart: dict(FORECASTERS),
    RouterPart: dict(ROUTERS),
    AuctionPart: dict(AUCTIONS),
    SchedulerPart: dict(SCHEDULERS),
}
KINDS: tuple[type[Part], ...] = (*PARTS, RadioPart, MobilityPart)
"""Every kind of part that a plug-in can be."""


class Method(NamedTuple):
    """The names of its two parts. The forecaster and the router are settings of their own."""

    auction: str
    scheduler: str


METHODS = {
    "fusion": Method("off-aic2", "pg-brd"),
    "pur-online": Method("none", "pg-brd"),
    "no-pg": Method("off-aic2", "random"),
    "random": Method("random", "pg-brd"),
    "no-st": Method("no-st", "pg-brd"),
    "fusion-plus": Method("uav-clock", "priced"),
    "parked": Method("none", "priced"),
    "fixed": Method("fixed", "priced"),
}
"""In this order they get their colours in figures, so a new one goes last."""
COMPARED_BY_DEFAULT = ("fusion", "pur-online", "no-pg", "random", "no-st", "fusion-plus")


def forecaster_named(name: str) -> ForecasterPart:
    """Here and below, any name that is not built in is a plug-in's `module:Class`."""
    return FORECASTERS.get(name) or ForecasterPart(_plugin(name))


def router_named(name: str) -> RouterPart:
    return ROUTERS.get(name) or RouterPart(_plugin(name))


def auction_named(name: str) -> AuctionPart:
    if _is_policy(name, "PlacementPolicy"):
        return AuctionPart(name, names_prices=False, by_the_uav=True)
    return AUCTIONS.get(name) or AuctionPart(_plugin(name))


def scheduler_named(name: str) -> SchedulerPart:
    if _is_policy(name, "OffloadingPolicy"):
        return SchedulerPart(name, hears_updates=False, in_turns=True)
    return SCHEDULERS.get(name) or SchedulerPart(_plugin(name))


def radio_named(name: str) -> RadioPart:
    return RADIOS.get(name) or RadioPart(_plugin(name))


def mobility_named(name: str) -> MobilityPart:
    return MOBILITIES.get(name) or MobilityPart(_plugin(name))


def _is_policy(name: str, kind: str) -> bool:
    """Our own plug-ins are known by name, since the checker and other actors never load them."""
    return name.startswith("fusion_edge.") and bool(
        re.match(rf"fusion_edge\.actors\.learned[\w.]*:{kind}\b", name)
    )


def _plugin(name: str) -> str:
    return name.lstrip(".")  # A name from the wire must not pass for a built-in part.

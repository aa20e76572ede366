"""The auction for each name in a scenario."""

from ..plugins import load_plugin
from .auction import Auction
from .clock import ClockAuction
from .off_aic2 import OffAic2
from .random_routes import RandomRoutes


def build_auction(name: str) -> Auction:
    match name:
        case "off-aic2" | "none":  # With "none" nobody bids, so the book stays empty.
            return OffAic2()
        case "clock":
            return ClockAuction()
        case "no-st":
            return OffAic2(style="blind")
        case "random":
            return RandomRoutes()
    auction: Auction = load_plugin(name, "clear")
    return auction

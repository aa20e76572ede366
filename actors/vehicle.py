"""The vehicle: it asks a price, plans routes on request, and stations its UAVs as its contracts say."""

from collections.abc import Iterator, Set

from ..configs.methods import auction_named, router_named
from .actor import Actor, Effects, Send, Unexpected
from .facts import Departed
from .flights.dispatcher import Dispatcher
from .market.plan_log import PlanLog
from .market.planner import Planner
from .market.timed_trips import launches, trips_over
from .messages import AnyMessage
from .messages.market import (
    Ask,
    Catalogue,
    ClockAnswer,
    ClockCall,
    Itinerary,
    Launch,
    Offer,
    OffStation,
    OnStation,
    PlanAnswer,
    PlanRequest,
)
from .missing_package import missing_package_explained
from .plugins import blamed_on, build_part
from .profiles import AUCTIONEER, VehicleProfile
from .routing.problem import Router
from .scheduling.cell import Cell
from .steps import Audience, Brief, StepName, Whereabouts


class Vehicle(Actor):
    """It plans without looking at its own cost. In a snapshot it launches each UAV at most once."""

    def __init__(self, name: str, profile: VehicleProfile) -> None:
        super().__init__(name)
        self._profile = profile
        self._auction = auction_named(profile.auction)
        self._router: Router = build_part(router_named(profile.router.name), **profile.router.effort)

    def warm_up(self) -> None:
        if self._auction.trades and hasattr(self._router, "warm_up"):
            with missing_package_explained(), blamed_on(self._profile.router.name):
                self._router.warm_up()

    def on_open(self, round_number: int) -> None:
        self._round = round_number
        self._on_board = list(self._profile.uavs)
        self._depot = Cell(self._profile.depot_price)
        self._offer: Offer | None = None
        self._planner: Planner | None = None
        self._log = PlanLog()
        self._spot_m = self._profile.carrier.x_m, self._profile.carrier.y_m
        self._dispatcher: Dispatcher | None = None

    def on_step(self, step: StepName, brief: Brief | None) -> Effects:
        if isinstance(brief, Whereabouts) and (flying := self._profile.carrier.flying):
            self._spot_m, self._dispatcher = (
                (brief.x_m, brief.y_m),
                Dispatcher(self._profile, flying, brief.charges_j),
            )
        if step == "arrive":
            self._planner = None  # The market is over, and the users need the memory.
        if step == "tally":
            self._depot.end_timeslot()
        if step == "sign" and self._dispatcher:
            return self._dispatcher.take_turns(self._round, self._on_board)
        if isinstance(brief, Audience):
            return self._depot.advertise(brief.groups, brief.uav_groups)
        if step == "bid" and self._auction.trades and self._on_board:
            return self._ask()
        if step == "sign":
            slots, stations = self._profile.carrier.slots_per_uav, self._profile.stations
            placed = [uav for uav in self._on_board if uav in stations]
            return [Send(uav, Launch(site=stations[uav], slots=slots)) for uav in placed]
        if step == "report":
            facts, self._log = self._log.facts(), PlanLog()  # The step can come again.
            return facts
        return ()

    def on_message(self, sender: str, message: AnyMessage) -> Effects:
        match message:
            case PlanRequest() if self._planner and sender == AUCTIONEER:
                plan = self._planner.plan(message.margins, message.style, message.tasks, message.windows)
                return [Send(sender, PlanAnswer(question=message.question, probe=message.probe, plan=plan))]
            case OnStation():
                return self._depot.add(sender, message.listing)
            case OffStation():
                self._depot.remove(sender)
                return ()
            case _ if sender != AUCTIONEER:
                raise Unexpected
            case ClockCall():
                stays = message.price >= self._profile.cost
                return [Send(sender, ClockAnswer(question=message.question, stays=stays))]
            case Catalogue() if self._offer:
                profile, uavs = self._profile, self._offer.uavs
                trips = trips_over(profile.carrier, message, self._offer)
                seed = (profile.seed, self._round, self.name)
                self._planner = Planner(trips, uavs, self._router, profile.router.name, seed, self._log)
                return ()
            case Itinerary() if self._planner:
                return self._drive(self._planner, message)
        raise Unexpected

    def on_lost(self, actors: Set[str]) -> Effects:
        self._on_board = [uav for uav in self._on_board if uav not in actors]
        return ()

    def _ask(self) -> Effects:
        profile, carrier = self._profile, self._profile.carrier
        uavs, charges_j = (
            self._dispatcher.offer(self._on_board, as_one=not self._auction.by_the_uav)
            if self._dispatcher
            else (len(self._on_board), ())
        )
        if not uavs:
            return ()
        self._offer = Offer(
            uavs=uavs,
            slots_per_uav=carrier.slots_per_uav,
            x_m=self._spot_m[0],
            y_m=self._spot_m[1],
            speed_mps=carrier.speed_mps,
            charges_j=charges_j,
        )
        price = profile.cost if self._auction.names_prices else None
        return [Send(AUCTIONEER, Ask(offer=self._offer, price=price))]

    def _drive(self, planner: Planner, itinerary: Itinerary) -> Effects:
        yield Departed()
        self._log.driven = itinerary.stops
        if self._dispatcher:
            self._log.driven = tuple(dict.fromkeys(launches(itinerary.stops, itinerary.sorties)))
            yield from self._dispatcher.follow(itinerary, self._on_board)
            return
        for visit in planner.visits(itinerary.stops, itinerary.tasks):
            slots = round(visit.share_of_peak * visit.uavs * self._profile.carrier.slots_per_uav)
            yield from self._launch(visit.es, visit.uavs, slots)

    def _launch(self, site: str, uavs: int, slots: int) -> Iterator[Send]:
        """Spread `slots` evenly over `uavs`. The share of a UAV that is no longer on board goes unserved."""
        leaving, self._on_board = self._on_board[:uavs], self._on_board[uavs:]
        for index, uav in enumerate(leaving):
            yield Send(uav, Launch(site=site, slots=slots // uavs + (index < slots % uavs)))

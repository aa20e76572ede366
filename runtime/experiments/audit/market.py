"""The market of a scenario's first round, which can be held again with one party lying."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ....actors.actor import Actor
from ....actors.factory import build_actor
from ....actors.facts import Awarded, Booked, Forecasted
from ....actors.messages.market import Launch
from ....actors.profiles import AUCTIONEER, AuctioneerProfile, EsProfile, VehicleProfile
from ....configs.methods import FORECASTERS
from ...rounds.settlement import settle
from ...world.profiles import Profiles
from ...world.world import World
from .caching_vehicle import CachingVehicle
from .direct_delivery import DirectDelivery
from .problem import OfflineProblem, Options

_FORESEEING = next(name for name, part in FORECASTERS.items() if part.foresees)


class Deal(NamedTuple):
    """A winner's true gain from its contract, and the money that it gets. A cost or a payment is negative."""

    worth: float
    money: float

    @property
    def utility(self) -> float:
        """(1) for an ES, and (2) for an AgP."""
        return self.worth + self.money


class Outcome(NamedTuple):
    deals: Mapping[str, Deal]
    messages: int

    def utility(self, party: str) -> float:
        return self.deals[party].utility if party in self.deals else 0.0

    @property
    def surplus(self) -> float:
        """The auctioneer's utility, (3)."""
        return -sum(deal.money for deal in self.deals.values())

    @property
    def welfare(self) -> float:
        """(4), in which payments cancel."""
        return sum(deal.worth for deal in self.deals.values())


class Market:
    def __init__(self, world: World) -> None:
        self.world = world
        self._vehicles = {vehicle.id: vehicle for vehicle in world.vehicles}
        self.truth = {es.id: es.price for es in world.servers} | {v.id: v.task_cost for v in world.vehicles}
        self.profiles = Profiles(world).of([AUCTIONEER, *self.truth], 1)
        world.restore(0, {})
        self.peaks = world.advance().peaks
        self._pin_forecasts()
        self._honest = {
            name: CachingVehicle(name, own)
            if isinstance(own, VehicleProfile)
            else build_actor(name, own, None)
            for name, own in self.profiles.items()
        }
        self._options: dict[str, Options] = {}

        parties = self._hold(self._honest)
        booked = [fact for _, fact in parties.facts if isinstance(fact, Booked)]
        self.buyers = {entry.party: entry.tasks for entry in booked if entry.side == "bid"}
        self.sellers = [entry.party for entry in booked if entry.side == "ask"]
        self.problem = OfflineProblem(world, self.peaks, self.buyers)
        self.outcome = self._settle(parties)
        """What happens when all are honest."""

    def published_range(self, party: str) -> tuple[float, float]:
        rules = self.profiles[AUCTIONEER]
        assert isinstance(rules, AuctioneerProfile)
        return rules.ask_range if party in self._vehicles else rules.bid_range

    def misreport(self, party: str, price: float) -> Outcome:
        """Hold the market with one party acting as if `price` were its value or its cost."""
        profile = self.profiles[party]
        lie = profile.model_copy(update={"value" if isinstance(profile, EsProfile) else "cost": price})
        return self._settle(self._hold(self._honest | {party: build_actor(party, lie, None)}))

    def _pin_forecasts(self) -> None:
        """No price bears on a forecast, so each ES makes its own once and is handed it from then on."""
        servers = {es: build_actor(es, self.profiles[es], self.world.model) for es in self.peaks}
        parties = DirectDelivery(servers)
        parties.step("bid", self.peaks)
        for es, fact in parties.facts:
            if isinstance(fact, Forecasted):
                self.peaks[es] = self.peaks[es].model_copy(update={"foreseen": round(fact.horizon[0])})
                self.profiles[es] = self.profiles[es].model_copy(update={"forecaster": _FORESEEING})

    def _hold(self, actors: Mapping[str, Actor]) -> DirectDelivery:
        parties = DirectDelivery(actors)
        parties.step("bid", self.peaks)
        parties.step("clear")
        parties.step("sign")
        return parties

    def _settle(self, parties: DirectDelivery) -> Outcome:
        """At true values and true trip costs, for the slots that arrive in time."""
        stationed: Counter[str] = Counter()
        messages = len(parties.sent)
        for _, (_, message) in parties.sent:
            if isinstance(message, Launch):
                stationed[message.site] += message.slots
                messages -= 1
        deals = {}
        for award in (fact for _, fact in parties.facts if isinstance(fact, Awarded)):
            deliveries, received = settle(award, stationed)
            for stop, (tasks, paid) in zip(award.stops, deliveries, strict=True):
                deals[stop.es] = Deal(self.truth[stop.es] * tasks, -paid)
            task_cost = self.truth[award.vehicle] * sum(stop.tasks for stop in award.stops)
            deals[award.vehicle] = Deal(-task_cost - self._trip_cost(award), received)
        return Outcome(deals, messages)

    def _trip_cost(self, award: Awarded) -> float:
        if award.vehicle not in self._options:
            self._options[award.vehicle] = self.problem.options(self._vehicles[award.vehicle])
        return self._options[award.vehicle].trip_cost([self.problem.places[stop.es] for stop in award.stops])

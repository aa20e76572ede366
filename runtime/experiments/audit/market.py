"""The market of a scenario's first round, which can be held again with one party lying."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....actors.actor import Actor
from ....actors.arrays import Floats
from ....actors.factory import build_actor
from ....actors.facts import Awarded, Booked, Dispatched, Forecasted
from ....actors.market.uav_clock.shortfall import Shortfall
from ....actors.messages.market import Launch, Outlook
from ....actors.profiles import AUCTIONEER, AuctioneerProfile, EsProfile, Profile, VehicleProfile
from ....actors.record import timeslots_in
from ...rounds.settlement import Stationed, deliveries, settle, stationed_slots
from ...world.profiles import Profiles
from ...world.timed.world import TimedWorld
from ...world.world import World
from .caching_vehicle import CachingVehicle
from .direct_delivery import DirectDelivery
from .lying_actors import PaddingVehicle, PinnedServer
from .problem import OfflineProblem
from .timed_problem import TimedProblem


class Deal(NamedTuple):
    """A winner's true gain from its contract, and the money that it gets. A cost or a payment is negative."""

    worth: float
    money: float

    @property
    def utility(self) -> float:
        """(1) for an ES, and (2) for an AgP."""
        return self.worth + self.money


class Outcome(NamedTuple):
    """What came of holding a market once: each winner's deal, and how many messages it took."""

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
    """It is held honestly when it is made. Each misreport holds it again, with real actors and no network."""

    def __init__(self, world: World) -> None:
        self.world = world
        self._vehicles = {vehicle.id: vehicle for vehicle in world.vehicles}
        self.truth = {es.id: es.price for es in world.servers} | {v.id: v.task_cost for v in world.vehicles}
        self.profiles = Profiles(world).of([AUCTIONEER, *self.truth], 1)
        world.restore(0, {})
        self._scene = world.advance()
        self.peaks, self.timeslots = self._scene.peaks, world.scenario.time.timeslots
        self._forecasts = self._forecast()
        self._owners = {uav: vehicle.id for vehicle in world.vehicles for uav in vehicle.uav_ids}
        self._honest = {name: self._actor(name, own) for name, own in self.profiles.items()}

        parties = self._hold(self._honest)
        worths = self._rules.task_worths
        outlooks = {es: sent.message for es, sent in parties.sent if isinstance(sent.message, Outlook)}
        self.shortfalls = {es: Shortfall(outlook, worths) for es, outlook in outlooks.items()}
        """Where trade is by the UAV."""
        self.truth |= {es: own.task_worth for es, own in self.shortfalls.items()}
        booked = [fact for _, fact in parties.facts if isinstance(fact, Booked)]
        self.buyers = {entry.party: entry.tasks for entry in booked if entry.side == "bid"}
        self._windows = {entry.party: entry.window for entry in booked}
        self.sellers = [entry.party for entry in booked if entry.side == "ask"]
        self.problem = (
            TimedProblem(world)
            if isinstance(world, TimedWorld)
            else OfflineProblem(world, self.peaks, self.buyers)
        )
        self.outcome = self._settle(parties)
        """What happens when all are honest."""

    @property
    def _rules(self) -> AuctioneerProfile:
        rules = self.profiles[AUCTIONEER]
        assert isinstance(rules, AuctioneerProfile)
        return rules

    def published_range(self, party: str) -> tuple[float, float]:
        return self._rules.ask_range if party in self._vehicles else self._rules.bid_range

    def misreport(self, party: str, price: float) -> Outcome:
        """Hold the market with one party acting as if `price` were its value or its cost."""
        profile = self.profiles[party]
        lie = profile.model_copy(update={"value" if isinstance(profile, EsProfile) else "cost": price})
        return self._with(self._actor(party, lie))

    def pad_trips(self, vehicle: str, cents: float) -> Outcome:
        """The same, with a vehicle adding this to the cost of every route that it proposes."""
        profile = self.profiles[vehicle]
        assert isinstance(profile, VehicleProfile)
        return self._with(PaddingVehicle(vehicle, profile, cents))

    def misstate_shortfall(self, es: str, factor: float) -> Outcome:
        """The same, with an ES claiming to be short of that many times the slots."""
        profile = self.profiles[es]
        assert isinstance(profile, EsProfile)
        true = self._forecasts[es]
        claimed = [
            profile.slots + factor * max(1.0, own - profile.slots)
            if own > profile.slots or own == max(true)
            else own
            for own in true
        ]
        return self._with(PinnedServer(es, profile, claimed))

    def worth_of(self, es: str, slots: Floats) -> float:
        """What so many in each timeslot are truly worth to the ES. Beyond its need they are worth nothing."""
        if es in self.shortfalls:
            return self.truth[es] * self.shortfalls[es].served_by(slots)
        first, last = self._windows.get(es) or (1, 1)
        return self.truth[es] * float(slots[first - 1 : last].clip(max=self.most_slots(es)).sum())

    def most_slots(self, es: str) -> int:
        return self.buyers.get(es, 0) // timeslots_in(self._windows.get(es))

    def _actor(self, name: str, profile: Profile) -> Actor:
        if isinstance(profile, EsProfile):
            return PinnedServer(name, profile, self._forecasts[name])
        if isinstance(profile, VehicleProfile):
            return CachingVehicle(name, profile)
        return build_actor(name, profile, None)

    def _forecast(self) -> dict[str, tuple[float, ...]]:
        """By timeslot. No lie bears on it, so each ES makes its own once and is handed it from then on."""
        names = (es.id for es in self.world.servers)
        parties = DirectDelivery({es: build_actor(es, self.profiles[es], self.world.model) for es in names})
        parties.step("bid", self._scene.before_bidding())
        return {
            es: fact.timeslots or fact.horizon[:1]
            for es, fact in parties.facts
            if isinstance(fact, Forecasted)
        }

    def _with(self, liar: Actor) -> Outcome:
        return self._settle(self._hold(self._honest | {liar.name: liar}))

    def _hold(self, actors: Mapping[str, Actor]) -> DirectDelivery:
        parties = DirectDelivery(actors)
        parties.step("open", self._scene.opening)
        parties.step("bid", self._scene.before_bidding())
        parties.step("clear")
        parties.step("sign")
        return parties

    def _settle(self, parties: DirectDelivery) -> Outcome:
        """At true values and true trip costs, for the slots that arrive in time."""
        launches = [(uav, m.site, m.slots) for _, (uav, m) in parties.sent if isinstance(m, Launch)]
        stationed: Stationed = (
            self.problem.stationed(
                {v: fact.orders for v, fact in parties.facts if isinstance(fact, Dispatched)}
            )
            if isinstance(self.problem, TimedProblem)
            else stationed_slots(launches, self._owners)
        )
        deals, paid = {}, defaultdict[str, float](float)
        slots: dict[str, Floats] = defaultdict(lambda: np.zeros(self.timeslots))
        for award in (fact for _, fact in parties.facts if isinstance(fact, Awarded)):
            settled, received = settle(award, stationed)
            for stop, there, (_, cents) in zip(
                award.stops, deliveries(award, stationed), settled, strict=True
            ):
                slots[stop.es][[timeslot - 1 for timeslot in there]] += list(there.values())
                paid[stop.es] += cents
            vehicle = self._vehicles[award.vehicle]
            task_cost = vehicle.task_cost * sum(stop.tasks for stop in award.stops)
            deals[award.vehicle] = Deal(-task_cost - self.problem.trip_cost(vehicle, award.stops), received)
        deals |= {es: Deal(self.worth_of(es, slots[es]), -paid[es]) for es in paid}
        return Outcome(deals, len(parties.sent) - len(launches))

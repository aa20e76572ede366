"""A world that advances by timeslots."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from ....actors.facts import Order
from ....actors.profiles import AUCTIONEER, Patch
from ....actors.steps import Brief, Foresight, Traffic
from ..demand import past_rounds
from ..entities import stream
from ..scene import PlacedUser, Scene, place_users
from ..world import World
from .agent_pair import AgentPair
from .crowd import Crowd
from .demand import Counts, TimeslotDemand
from .drives import congestion_at, real_delays
from .flights import Flight
from .stations import best_on_past_timeslots
from .survey import survey
from .traits import traits_of


@dataclass(kw_only=True)
class TimedWorld(World):
    """A round is `advance`, `carry_out`, then `next_timeslot` and `note_providers` for each, and `end_round`.

    Users are where they are in the middle of a timeslot, and so are the UAVs that can serve them.
    """

    timeslot_demand: TimeslotDemand
    crowd: Crowd
    pairs: dict[str, AgentPair]
    user_names: tuple[str, ...] = ()
    """Those that a trace gives, in the order of the users' numbers."""
    timeslot: int = 0
    _providers: dict[int, tuple[str, str]] = field(default_factory=dict)
    """Each user's provider in the last timeslot, and its site."""
    _past: tuple[int, Counts] | None = None

    def advance(self) -> Scene:
        self.round, self.timeslot = self.round + 1, 0
        names, counts = [es.id for es in self.servers], self.timeslot_demand.of_round(self.round).T.tolist()
        for pair in self.pairs.values():
            pair.begin_round()
        whereabouts = {name: pair.whereabouts() for name, pair in self.pairs.items()}
        public = {name: own.model_copy(update={"charges_j": {}}) for name, own in whereabouts.items()}
        traffic = Traffic(timeslots=self.scenario.time.timeslots, congestion=self.congestion, vehicles=public)
        foreseen: dict[str, Brief] = {es: Foresight(tasks=own) for es, own in zip(names, counts, strict=True)}
        return Scene(
            self.round,
            self.demand.time_of(self.round),
            tasks=dict(zip(names, map(sum, counts), strict=True)),
            peaks={},
            users=[],
            servers=self.servers,
            depots=(),
            opening={**whereabouts, AUCTIONEER: traffic},
            foresight=foreseen if self.scenario.parts.forecaster.foresees else {},
        )

    def carry_out(self, orders: Mapping[str, Sequence[Order]], as_expected: bool = False) -> None:
        """Drive and fly the whole round, as each vehicle has ordered."""
        for name, own in orders.items():
            if not self.scenario.parts.auction.trades:
                self.pairs[name].fly_from(self.stations, own)
            else:
                delays = repeat(1.0) if as_expected else real_delays(self.scenario, self.round, name)
                self.pairs[name].drive(own, self.congestion, delays)

    def next_timeslot(self) -> Scene:
        self.timeslot = timeslot = self.timeslot + 1
        scenario, present = self.scenario, self.crowd.advance(self.round, timeslot)
        rng = stream(scenario, "links", self.round, timeslot)
        homes = [self.servers[row] for row in present.homes]
        users = place_users(scenario, traits_of(scenario, present.ids), homes, present.xy_m, self.radio, rng)
        return self._scene(self._on_their_hosts(users))

    def _scene(self, users: list[PlacedUser]) -> Scene:
        self._aloft = {
            flight.uav: (pair, flight)
            for pair in self.pairs.values()
            for flight in pair.flights
            if self._serves(flight)
        }
        stations = {uav: flight.site for uav, (_, flight) in self._aloft.items()}
        self._cycles = {task.user: task.cycles for task, *_ in users}
        counts = Counter(own.home.id for own in users)
        return Scene(
            self.round,
            self.demand.time_of(self.round),
            tasks={es.id: counts[es.id] for es in self.servers},
            peaks={},
            users=users,
            servers=self.servers,
            depots=self.vehicles * self.scenario.parts.auction.parks,
            timeslot=self.timeslot,
            stations=stations,
            renewals=self._renewals(users, stations),
        )

    def _renewals(self, users: list[PlacedUser], stations: Mapping[str, str]) -> dict[int, tuple[str, str]]:
        renewals = {}
        for task, *_ in users:
            provider, site = own = self._providers.get(task.user, ("", ""))
            links = task.snr if provider == site or task.uav_snr is None else task.uav_snr
            if site in links and (provider == site or stations.get(provider) == site):
                renewals[task.user] = own
        return renewals

    def _serves(self, flight: Flight) -> bool:
        return self.timeslot in flight.timeslots

    def note_providers(self, providers: Mapping[int, str]) -> None:
        """Users remember them, and their tasks draw on the UAVs' batteries."""
        self.remember(providers)
        served = Counter[str]()
        for user, provider in providers.items():
            served[provider] += 1
            pair, flight = self._aloft.get(provider, (None, None))
            if pair and flight and served[provider] <= (vehicle := pair.vehicle).uav_slots:
                flight.computing_j += (
                    vehicle.uav_compute_power_w * self._cycles[user] / vehicle.uav_compute_hz
                )

    def remember(self, providers: Mapping[int, str]) -> None:
        sites = {uav: flight.site for uav, (_, flight) in self._aloft.items()}
        self._providers = {user: (own, sites.get(own, own)) for user, own in providers.items()}

    @property
    def congestion(self) -> float:
        return congestion_at(self.scenario, self.demand.time_of(self.round).hour)

    def past_timeslots(self, round_number: int) -> Counts:
        """[round, timeslot, ES] for the rounds before that one, oldest first."""
        if self._past is None or self._past[0] != round_number:
            timeslots = self.scenario.time.timeslots
            rounds = len(self.demand.before(round_number, 0, past_rounds(self.demand.step_s, timeslots)))
            rows = [
                self.timeslot_demand.of_round(number) for number in range(round_number - rounds, round_number)
            ]
            self._past = round_number, np.array(rows, np.int64).reshape(rounds, timeslots, len(self.servers))
        return self._past[1]

    @cached_property
    def survey(self) -> dict[str, list[Patch]]:
        return survey(self.scenario, self.servers, self.radio)

    def _fixed_stations(self) -> dict[str, str]:
        return best_on_past_timeslots(self, self.pairs, self.past_timeslots(1), self.survey)

    def save(self) -> dict[str, Any]:
        return {
            "crowd": self.crowd.save(),
            "providers": [[user, *own] for user, own in self._providers.items()],
            "vehicles": {name: pair.save() for name, pair in self.pairs.items()},
        }

    def restore(self, finished_rounds: int, state: dict[str, Any]) -> None:
        self.round = finished_rounds
        self.crowd.restore(state.get("crowd"))
        self._providers = {user: (provider, site) for user, provider, site in state.get("providers", ())}
        for name, pair in self.pairs.items():
            pair.restore(state.get("vehicles", {}).get(name))

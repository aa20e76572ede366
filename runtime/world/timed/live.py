"""The world of a service. Its users are the clients that are connected, and nobody knows them in advance."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....actors.record import UserClass
from ....actors.steps import Arrivals, Audience, Brief, Now, Station
from ..entities import Es, positions, stream
from ..scene import PlacedUser, Scene, Traits, place_users
from .crowd import Present
from .demand import Counts
from .flights import Flight
from .world import TimedWorld


class Member(NamedTuple):
    """A client in a cell. It is a new user whenever any of this changes."""

    name: str
    cell: str
    user_class: UserClass
    deadline_s: float


class Nobody:
    """The crowd and the demand that a service has by itself."""

    def __init__(self, timeslots: int, cells: int) -> None:
        self._shape = timeslots, cells

    def of_round(self, round_number: int) -> Counts:
        return np.zeros(self._shape, np.int64)

    def advance(self, round_number: int, timeslot: int) -> Present:
        return Present(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 2)))

    def save(self) -> None:
        return None

    def restore(self, state: None) -> None:
        pass


@dataclass(kw_only=True)
class LiveWorld(TimedWorld):
    """A client stands at its ES, with a middling device and task of its class.

    Its deadline is real, so in the model it is longer by `work.scale`. Within a timeslot the caller may
    change `members` and `reports`, and `look` again.
    """

    members: Mapping[int, Member] = field(default_factory=dict)
    reports: Mapping[str, str] = field(default_factory=dict)
    """The site at which dispatchers say that each UAV is."""
    _counts: list[list[int]] = field(default_factory=list)

    def open(self, round_number: int) -> Scene:
        self.round, self._counts = round_number - 1, []
        scene = self.advance()
        return replace(scene, opening={**scene.opening, **self.clocks()})

    def clocks(self) -> dict[str, Brief]:
        time = self.demand.time_of(self.round)
        return {
            es.id: Now(time=time, counts=tuple(own[row] for own in self._counts))
            for row, es in enumerate(self.servers)
        }

    def count(self, demand: Mapping[str, int]) -> dict[str, Brief]:
        """What each ES is shown as a timeslot ends."""
        self._counts.append([demand[es.id] for es in self.servers])
        return {es.id: Audience(groups=(), tasks=demand[es.id]) for es in self.servers}

    def look(self) -> Scene:
        return self._scene([self._user(number, own) for number, own in self.members.items()])

    def on_station(self, scene: Scene) -> dict[str, Brief]:
        return {uav: Station(site=site, slots=self.slots[uav]) for uav, site in scene.stations.items()}

    def arrivals(self, scene: Scene) -> dict[str, Brief]:
        """A client can come at any time, so every group hears of its sites even while it has nobody."""
        briefs, audiences = scene.arrivals(), self._audiences
        for es in self.servers:
            task = self._typical[es.id, "human"].task
            briefs[es.group] = briefs[es.group].model_copy(
                update={"sites": tuple(task.snr | (task.uav_snr or {}))}
            )
        return briefs | audiences

    def changes(self, before: Scene, now: Scene) -> dict[str, Brief]:
        """What groups are shown as users come and go within a timeslot."""
        old, new = ({own.task.user: own for own in scene.users} for scene in (before, now))
        came, went = (
            [new[user] for user in new if user not in old],
            [old[user] for user in old if user not in new],
        )
        return {
            group: Arrivals(
                tasks=tuple(own.task for own in came if own.home.group == group),
                left=tuple(own.task.user for own in went if own.home.group == group),
            )
            for group in {own.home.group for own in came + went}
        }

    @cached_property
    def slots(self) -> dict[str, int]:
        """Of every provider."""
        of_uavs = {uav: own.uav_slots for own in self.vehicles for uav in own.uav_ids}
        return {es.id: es.slots for es in self.servers} | of_uavs

    def save_round(self) -> dict[str, Any]:
        """What a round that is under way has gained since its orders were carried out."""
        return {
            "timeslot": self.timeslot,
            "counts": list(self._counts),
            "computing_j": [flight.computing_j for pair in self.pairs.values() for flight in pair.flights],
        }

    def restore_round(self, state: dict[str, Any]) -> None:
        self.timeslot, flights = (
            state["timeslot"],
            (own for pair in self.pairs.values() for own in pair.flights),
        )
        self._counts = list(state["counts"])
        for flight, computing_j in zip(flights, state["computing_j"], strict=True):
            flight.computing_j = computing_j

    @property
    def seats(self) -> dict[int, tuple[str, str]]:
        """The provider at which each user will ask first, and its site."""
        return self._providers

    @seats.setter
    def seats(self, seats: dict[int, tuple[str, str]]) -> None:
        self._providers = seats

    def _serves(self, flight: Flight) -> bool:
        is_there = not self.scenario.serve.waits_for_reports or self.reports.get(flight.uav) == flight.site
        return is_there and super()._serves(flight)

    def _user(self, number: int, member: Member) -> PlacedUser:
        user = self._typical[member.cell, member.user_class]
        deadline_s = None if member.user_class == "human" else member.deadline_s / self.scenario.work.scale
        return user._replace(task=user.task.model_copy(update={"user": number, "deadline_s": deadline_s}))

    @cached_property
    def _audiences(self) -> dict[str, Brief]:
        users = [self._typical[es.id, "human"] for es in self.servers]
        depots = self.vehicles * self.scenario.parts.auction.parks
        briefs = Scene(0, self.demand.time_of(1), {}, {}, users, self.servers, depots).arrivals()
        return {
            site: own.model_copy(update={"tasks": None})
            for site, own in briefs.items()
            if isinstance(own, Audience)
        }

    @cached_property
    def _typical(self) -> dict[tuple[str, UserClass], PlacedUser]:
        kinds: tuple[UserClass, ...] = ("human", "machine")
        return {(es.id, kind): self._at(es, kind) for es in self.servers for kind in kinds}

    def _at(self, es: Es, user_class: UserClass) -> PlacedUser:
        scenario, is_human = self.scenario, user_class == "human"
        users, humans, machines = scenario.users, scenario.humans, scenario.machines
        ranges = (
            users.local_hz,
            users.local_power_w,
            users.transmit_power_w,
            humans.time_value,
            machines.reward,
            machines.deadline_s,
        )
        bits = 1e6 * np.mean([(humans if is_human else machines).data_mbit], axis=1)
        traits = Traits(
            np.array([0]), np.array([is_human]), bits, *(np.mean([own], axis=1) for own in ranges)
        )
        return place_users(
            scenario, traits, [es], positions([es]), self.radio, stream(scenario, "links", es.id)
        )[0]

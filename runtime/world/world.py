"""The world that actors live in: who exists, and a clock by which what happens to them advances."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

from ...actors.profiles import AUCTIONEER, KINDS
from ...configs.errors import InputError
from ...configs.scenario import Scenario
from .demand import Demand
from .entities import Es, Vehicle, actor_kinds
from .movement import Movement
from .radio.links import Radio
from .scene import PlacedUser, Scene, draw_peaks, draw_users
from .stations import best_on_past_demand
from .street_travel import StreetTravel
from .task_worths import task_worths
from .travel import Travel


@dataclass
class World:
    """It holds every truth, and no actor sees it. It changes only by `advance` and `restore`.

    Its draws depend on the seed and the round alone, and all else that the next round depends on is in
    `save`. So a world that is built from the same scenario and restored goes on exactly as this one would.
    """

    scenario: Scenario
    servers: list[Es]
    vehicles: list[Vehicle]
    demand: Demand
    travel: Travel
    radio: Radio
    movement: Movement
    history_steps: int
    """How many past counts an ES keeps."""
    model: bytes | None
    inputs_sha256: str
    """Covers all that came from files."""
    notes: tuple[str, ...]
    """What the user should know of how those were read."""
    speeds_hz: Mapping[str, float] = field(default_factory=dict)
    """Those that hosts have measured, by actor."""
    round: int = 0
    """The clock: the round that has last begun."""

    def advance(self) -> Scene:
        """Begin the next round."""
        self.round = number = self.round + 1
        scenario, counts = self.scenario, self.demand.of_round(number)
        tasks = {es.id: count for es, count in zip(self.servers, counts, strict=True)}
        users = self._on_their_hosts(
            draw_users(scenario, number, counts, self.servers, self.movement, self.radio)
        )
        peaks, depots = draw_peaks(scenario, number, tasks), self.vehicles * scenario.parts.auction.parks
        return Scene(number, self.demand.time_of(number), tasks, peaks, users, self.servers, depots)

    def _on_their_hosts(self, users: list[PlacedUser]) -> list[PlacedUser]:
        """A user's device is as fast as its group's host, where that was measured."""
        return [
            own._replace(task=own.task.model_copy(update={"local_hz": hz}))
            if (hz := self.speeds_hz and self.speeds_hz.get(own.home.group))
            else own
            for own in users
        ]

    @property
    def streets(self) -> StreetTravel | None:
        return self.travel if isinstance(self.travel, StreetTravel) else None

    @cached_property
    def task_worths(self) -> tuple[float, ...]:
        return task_worths(self.scenario, self.radio)

    @cached_property
    def stations(self) -> dict[str, str]:
        """Where there is no market, the site of each UAV that serves: an ES, or its vehicle's depot."""
        part = self.scenario.parts.auction
        if part.fixed_stations:
            return self._fixed_stations()
        return {uav: vehicle.id for vehicle in self.vehicles for uav in vehicle.uav_ids if part.parks}

    def _fixed_stations(self) -> dict[str, str]:
        return best_on_past_demand(
            self.scenario, self.servers, self.vehicles, self.demand, self.history_steps, self.task_worths
        )

    def parts(self) -> dict[str, Any]:
        """Its fields, to make another kind of world from."""
        return {own.name: getattr(self, own.name) for own in fields(self)}

    def save(self) -> dict[str, Any]:
        """Its state at the end of a round. Run folders keep it, so `restore` must go on taking old forms."""
        return {"movement": self.movement.save()}

    def restore(self, finished_rounds: int, state: dict[str, Any]) -> None:
        self.round = finished_rounds
        self.movement.restore(state.get("movement"))

    @cached_property
    def kinds(self) -> dict[str, str]:
        """The kind of every actor, by id."""
        return {AUCTIONEER: "auctioneer"} | actor_kinds(self.servers, self.vehicles)

    def select(self, patterns: Iterable[str], setting: str) -> list[str]:
        """The actors that match any of the ids or patterns. One that matches nothing is an error."""
        chosen: dict[str, None] = {}
        for pattern in patterns:
            matches = [actor for actor in self.kinds if fnmatchcase(actor, pattern)]
            if not matches:
                raise InputError(
                    f"{setting}: no actor matches '{pattern}'. "
                    "Ids look like auctioneer, es-1, group-1, vehicle-1 and uav-1-1."
                )
            chosen.update(dict.fromkeys(matches))
        return list(chosen)

    def actor_counts(self) -> dict[str, int]:
        kinds = list(self.kinds.values())
        return {kind: kinds.count(kind) for kind in KINDS}

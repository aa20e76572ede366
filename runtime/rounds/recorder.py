"""Writes what hosts report into the store, as it happens."""

import json
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Set

from ...actors import facts
from ...actors.steps import StepName
from ...edge.delivery.frames import Report
from ..checker.findings import Findings
from ..engines.engine import Engine
from ..store.store import Store
from ..world.entities import Es, Vehicle
from ..world.scene import Scene
from ..world.timed.world import TimedWorld
from ..world.world import World
from .execution import add_modelled_latencies
from .message_log import MessageLog
from .movements import record_airframes
from .scheduling_log import SchedulingLog
from .settlement import Stationed, settle_routes, stationed_slots

_COMMIT_EVERY_S = 0.25


def record_parties(store: Store, servers: Sequence[Es], vehicles: Sequence[Vehicle]) -> None:
    store.add("es", servers)
    store.add("vehicles", vehicles)
    store.add("uavs", ((uav, vehicle.id) for vehicle in vehicles for uav in vehicle.uav_ids))


def _record_world(store: Store, world: World) -> None:
    store.put("scenario", world.scenario.model_dump(mode="json"))
    record_parties(store, world.servers, world.vehicles)
    store.add("stations", world.stations.items())
    if world.scenario.parts.auction.by_the_uav:
        store.put("task_worths", world.task_worths)
    if isinstance(world, TimedWorld):
        record_airframes(store, world)
    if streets := world.streets:
        store.add("streets", ((*street[:-1], json.dumps(street.shape)) for street in streets.plan.streets))
        store.add("stops", streets.plan.stops.items())
    roads = world.travel.road_map()
    if table_s := roads.table_s:
        rows = {es.id: roads.places[es.id] for es in world.servers}
        for origin, row in rows.items():
            store.add("roads", ((origin, es, table_s[row][column]) for es, column in rows.items()))


class Recorder:
    """The one writer of a run's store. It commits several times a second, so that watchers can follow.

    It records what the world did and what hosts said, and judges neither. That is left to the checker.
    """

    def __init__(self, store: Store, world: World, engine: Engine, before_commit: Callable[[], None]) -> None:
        self._store, self._before_commit = store, before_commit
        if store.get("scenario") is None:
            _record_world(store, world)
        store.put("engine", engine.name)
        store.put("ray_actors", engine.ray_actors)
        self._log = MessageLog(store, world)
        self._is_timed, self._vehicles = world.scenario.is_timed, {own.id: own for own in world.vehicles}
        self._streets = None if self._is_timed else world.streets
        self._owners = {uav: vehicle.id for vehicle in world.vehicles for uav in vehicle.uav_ids}
        self.scheduling: SchedulingLog | None = None
        self._scale = world.scenario.work.scale
        self._keeps_bodies = world.scenario.store.message_bodies
        self._traffic: Counter[str] = Counter()
        self._committed_at = time.monotonic()
        self._round = store.finished_rounds() + 1
        store.db.execute("DELETE FROM actors")
        homes = ((name, host) for host, names in engine.hosts.items() for name in names)
        store.add("actors", ((name, world.kinds[name], host) for name, host in homes))

    @property
    def messages(self) -> int:
        return self._log.count

    def open_round(self, scene: Scene) -> None:
        store, number = self._store, scene.round
        self._begin_round(scene)
        store.add("rounds", [(number, scene.time.isoformat(), None, None, None)])
        peaks = {es: (peak.opens_s, peak.start_s, peak.end_s) for es, peak in scene.peaks.items()}
        store.add(
            "demand", ((number, es, tasks, *peaks.get(es, [None] * 3)) for es, tasks in scene.tasks.items())
        )
        self.scheduling = None if self._is_timed else self._log_users(scene)

    def _begin_round(self, scene: Scene) -> None:
        self._round = scene.round
        self._log.open_round(scene)
        self._states: dict[str, str] = {}
        self._departed: set[str] = set()
        self._awards: list[facts.Awarded] = []
        self.orders: dict[str, tuple[facts.Order, ...]] = {}
        self._stationed, self._absent, self._converged = Stationed(), set[str](), True

    def open_timeslot(self, scene: Scene) -> None:
        """Only in a world with time. A snapshot's one timeslot opens with its round."""
        self._log.open_timeslot(scene, scene.timeslot)
        self.scheduling = self._log_users(scene)

    def _log_users(self, scene: Scene) -> SchedulingLog:
        log = SchedulingLog(self._store, scene)
        log.record_users(scene)
        return log

    def on_report(self, host: str, report: Report, received_at_s: float) -> None:
        self._log.on_report(host, report, received_at_s)
        for actor, at_s, fact in report.facts:
            self._record(actor, at_s, fact)
        if time.monotonic() - self._committed_at > _COMMIT_EVERY_S:
            self.commit()

    def on_event(self, subject: str, what: str) -> None:
        self._store.add("events", [(self._round, subject, what)])

    def end_step(self, stage: str, name: StepName, span_s: tuple[float, float], messages: int) -> None:
        self._store.add("steps", [(self._round, stage, name, *span_s, messages)])
        self.commit()

    def unnoted(self, totals: Counter[str]) -> Counter[str]:
        return totals - self._traffic

    def note_traffic(self, totals: Counter[str]) -> None:
        news, self._traffic = self.unnoted(totals), totals | self._traffic
        self._store.add("traffic", ((self._round, name, count) for name, count in sorted(news.items())))

    def close_timeslot(self, absent: Set[str]) -> Mapping[int, str]:
        """Record who served whom. Returns the provider of each user who has one."""
        store, own = self._store, self.scheduling
        assert own
        self.note_absent(absent, own.timeslot)
        providers = own.close(absent)
        serving = ((name, fact.site, fact.slots) for name, fact in own.serving.items())
        self._stationed.update(stationed_slots(serving, self._owners, own.timeslot))
        self._converged &= own.converged
        store.add("timeslots", [(self._round, own.timeslot, own.converged, None)] * self._is_timed)
        self.scheduling = None
        return providers

    def note_absent(self, absent: Set[str], timeslot: int) -> None:
        self._store.add(
            "absent", ((self._round, actor, timeslot, None) for actor in sorted(absent - self._absent))
        )
        self._absent |= absent

    def close_round(self, absent: Set[str]) -> dict[str, str]:
        """Settle the contracts. Returns what the actors that are still there have saved."""
        store, number = self._store, self._round
        self._log.time_interactions()
        settle_routes(store, number, self._awards, self._stationed, self._departed)
        store.db.execute("UPDATE rounds SET converged = ? WHERE round = ?", (self._converged, number))
        return {actor: state for actor, state in self._states.items() if actor not in absent}

    def finish_round(self, findings: Findings) -> None:
        if not (self._keeps_bodies or findings.violations):
            self._log.drop_bodies()
        self._store.add("outcomes", findings.outcomes)
        add_modelled_latencies(self._store, self._round, findings.outcomes, self._scale)
        self._store.db.executemany(
            "UPDATE timeslots SET figures = ? WHERE round = ? AND timeslot = ?",
            [(json.dumps(own), self._round, timeslot) for timeslot, own in enumerate(findings.timeslots, 1)],
        )
        values = (json.dumps(findings.figures), json.dumps(findings.violations), self._round)
        self._store.db.execute("UPDATE rounds SET figures = ?, violations = ? WHERE round = ?", values)
        self.commit()

    def commit(self) -> None:
        self._log.flush()
        if self.scheduling:
            self.scheduling.flush()
        self._before_commit()
        self._store.commit()
        self._committed_at = time.monotonic()

    def _record(self, actor: str, at_s: float, fact: facts.Fact) -> None:
        store, number = self._store, self._round
        match fact:
            case facts.Moved() | facts.Serving() | facts.Placed() if self.scheduling:
                self.scheduling.record(actor, at_s, fact)
            case facts.Saved():
                self._states[actor] = fact.state
            case facts.Forecasted():
                texts = json.dumps(fact.horizon), json.dumps(fact.timeslots) if fact.timeslots else None
                store.add("forecasts", [(number, actor, fact.horizon[0], *texts)])
            case facts.Booked():
                window = (fact.window or (None, None)) if fact.side == "bid" else ()
                store.add(f"{fact.side}s", [(number, fact.party, fact.tasks, fact.price, *window)])
            case facts.Surveyed():
                timeslots = json.dumps(fact.timeslots) if fact.timeslots else None
                store.add(
                    "outlooks",
                    [(number, fact.es, fact.slots, fact.tasks, fact.spread, timeslots, fact.covered)],
                )
            case facts.Dispatched():
                self.orders[actor] = fact.orders
            case facts.Planned():
                counts = (fact.ants, fact.exact, fact.other, fact.places)
                store.add("plans", [(number, actor, *counts, json.dumps(fact.progress))])
            case facts.Refused():
                self.on_event(fact.party, f"was left out of the auction: {fact.reason}")
            case facts.Reopened():
                self._awards = []
                for table in ("outlooks", "bids", "asks", "routes", "drives", "contracts"):
                    store.db.execute(f"DELETE FROM {table} WHERE round = ?", (number,))
            case facts.Departed():
                self._departed.add(actor)
            case facts.Awarded():
                self._record_award(fact)

    def _record_award(self, award: facts.Awarded) -> None:
        store, key = self._store, (self._round, award.vehicle)
        self._awards.append(award)
        store.add("routes", [(*key, award.trip_cost, award.reward, None, None)])
        for index, stop in enumerate(award.stops, 1):
            terms = stop.tasks, stop.price, None, None, *(stop.window or (None, None)), stop.launch
            store.add("contracts", [(self._round, stop.es, award.vehicle, index, *terms)])
        if self._streets:
            legs = self._streets.legs_m(self._vehicles[award.vehicle], [stop.es for stop in award.stops])
            store.add("drives", ((*key, index, json.dumps(leg)) for index, leg in enumerate(legs, 1)))

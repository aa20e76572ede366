"""Writes what hosts report into the store, as it happens."""

import json
import time
from collections import Counter
from collections.abc import Callable, Set

from ...actors import facts
from ...actors.steps import StepName
from ...edge.delivery.frames import Report
from ..checker.check import Findings
from ..engines.engine import Engine
from ..store.store import Store
from ..world.scene import Scene
from ..world.world import World
from .message_log import MessageLog
from .settlement import settle_routes, settle_slots, stationed_slots

_COMMIT_EVERY_S = 0.25


def _record_world(store: Store, world: World) -> None:
    store.put("scenario", world.scenario.model_dump(mode="json"))
    store.add("es", world.servers)
    store.add("vehicles", world.vehicles)
    store.add("uavs", ((uav, vehicle.id) for vehicle in world.vehicles for uav in vehicle.uav_ids))
    store.add("stations", world.stations.items())
    if world.scenario.parts.auction.by_the_uav:
        store.put("task_worths", world.task_worths)
    if streets := world.streets:
        store.add("streets", ((*street[:-1], json.dumps(street.shape)) for street in streets.plan.streets))
        store.add("stops", streets.plan.stops.items())
    if table_s := world.travel.road_map().table_s:
        for origin, times_s in zip(world.servers, table_s, strict=True):
            row = zip(world.servers, times_s, strict=True)
            store.add("roads", ((origin.id, es.id, seconds) for es, seconds in row))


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
        self._streets, self._vehicles = world.streets, {vehicle.id: vehicle for vehicle in world.vehicles}
        self._owners = {uav: vehicle.id for vehicle in world.vehicles for uav in vehicle.uav_ids}
        self._unwritten_moves: list[tuple[object, ...]] = []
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
        self._round, self._users = number, scene.users
        self._log.open_round(scene)
        self._moves: list[facts.Moved] = []
        self._states: dict[str, str] = {}
        self._departed: set[str] = set()
        self._awards: list[facts.Awarded] = []
        self._serving: dict[str, facts.Serving] = {}
        self._placed: dict[str, facts.Placed] = {}
        store.add("rounds", [(number, scene.time.isoformat(), None, None, None)])
        windows = ((es, peak.opens_s, peak.start_s, peak.end_s) for es, peak in scene.peaks.items())
        store.add("demand", ((number, es, scene.tasks[es], *window) for es, *window in windows))
        users = []
        for task, home, x_m, y_m, _ in scene.users:
            who = (number, task.user, home.group, task.user_class, x_m, y_m)
            work = (task.data_bits, task.cycles, task.local_hz, task.local_power_w, task.transmit_power_w)
            users.append((*who, *work, task.weight, task.time_value, task.reward, task.deadline_s))
        store.add("users", users)
        store.add("links", ((number, v.task.user, *link) for v in scene.users for link in v.task.snr.items()))
        above = ((v.task.user, v.task.uav_snr) for v in scene.users if v.task.uav_snr)
        store.add("uav_links", ((number, user, *link) for user, links in above for link in links.items()))
        store.add("depot_links", ((number, v.task.user, v.depot_snr) for v in scene.users if v.depot_snr))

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

    def close_round(self, absent: Set[str]) -> dict[str, str]:
        """Record who served whom, and settle. Returns what the actors that are still there have saved."""
        store, number = self._store, self._round
        self._log.close_round()
        store.add("absent", ((number, actor) for actor in sorted(absent)))
        serving = {name: fact for name, fact in sorted(self._serving.items()) if name not in absent}
        store.add("providers", ((number, name, f.site, f.slots) for name, f in serving.items()))
        store.add("holders", ((number, name, user) for name, fact in serving.items() for user in fact.users))
        placed = {group: fact.providers for group, fact in self._placed.items() if group not in absent}
        assignments = []
        for task, home, *_ in self._users:
            told = placed.get(home.group, {})
            state = "failed" if task.user not in told else "offloaded" if told[task.user] else "local"
            assignments.append((number, task.user, state, told.get(task.user)))
        store.add("assignments", assignments)
        stationed = stationed_slots(((name, f.site, f.slots) for name, f in serving.items()), self._owners)
        settle_routes(store, number, self._awards, stationed, self._departed)
        settle_slots(store, number, self._moves, serving)
        converged = not any(fact.out_of_moves for group, fact in self._placed.items() if group not in absent)
        store.db.execute("UPDATE rounds SET converged = ? WHERE round = ?", (converged, number))
        return {actor: state for actor, state in self._states.items() if actor not in absent}

    def finish_round(self, findings: Findings) -> None:
        if not (self._keeps_bodies or findings.violations):
            self._log.drop_bodies()
        self._store.add("outcomes", findings.outcomes)
        values = (json.dumps(findings.figures), json.dumps(findings.violations), self._round)
        self._store.db.execute("UPDATE rounds SET figures = ?, violations = ? WHERE round = ?", values)
        self.commit()

    def commit(self) -> None:
        self._log.flush()
        self._store.add("moves", self._unwritten_moves)
        self._unwritten_moves = []
        self._before_commit()
        self._store.commit()
        self._committed_at = time.monotonic()

    def _record(self, actor: str, at_s: float, fact: facts.Fact) -> None:
        store, number = self._store, self._round
        match fact:
            case facts.Moved():
                self._moves.append(fact)
                self._unwritten_moves.append((number, at_s, fact.user, fact.provider, fact.displaced))
            case facts.Saved():
                self._states[actor] = fact.state
            case facts.Serving():
                self._serving[actor] = fact
            case facts.Placed():
                self._placed[actor] = fact
            case facts.Forecasted():
                store.add("forecasts", [(number, actor, fact.horizon[0], json.dumps(fact.horizon))])
            case facts.Booked():
                store.add(f"{fact.side}s", [(number, fact.party, fact.tasks, fact.price)])
            case facts.Surveyed():
                store.add("outlooks", [(number, fact.es, fact.slots, fact.tasks, fact.spread)])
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
                self._awards.append(fact)
                store.add("routes", [(number, fact.vehicle, fact.trip_cost, fact.reward, None, None)])
                for index, stop in enumerate(fact.stops, 1):
                    store.add(
                        "contracts",
                        [(number, stop.es, fact.vehicle, index, stop.tasks, stop.price, None, None)],
                    )
                if self._streets:
                    legs = self._streets.legs_m(self._vehicles[fact.vehicle], [s.es for s in fact.stops])
                    store.add(
                        "drives",
                        ((number, fact.vehicle, n, json.dumps(leg)) for n, leg in enumerate(legs, 1)),
                    )

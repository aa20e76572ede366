"""Writes what hosts report into the store, as it happens."""

import json
import math
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Set

from ...actors import facts
from ...actors.steps import StepName
from ...edge.delivery.frames import Report
from ..engines.engine import Engine
from ..store.store import Store
from ..world.scene import Scene
from ..world.world import World
from .settlement import settle
from .signalling import SignallingCosts

_COMMIT_EVERY_S = 0.25
_NULL = math.nan
"""SQLite stores it as NULL, and Python binds it several times faster than None."""
_MEASURED = -2


def _record_world(store: Store, world: World) -> None:
    store.put("scenario", world.scenario.model_dump(mode="json"))
    store.add("es", world.servers)
    store.add("vehicles", world.vehicles)
    store.add("uavs", ((uav, vehicle.id) for vehicle in world.vehicles for uav in vehicle.uav_ids))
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
        self._signalling = SignallingCosts(world)
        self.messages: int = store.db.execute("SELECT coalesce(max(id), 0) FROM messages").fetchone()[0]
        self._unwritten: dict[int, list[object]] = {}
        """Messages since the last commit. Most requests are answered by then, and are written only once."""
        self._moves: list[tuple[object, ...]] = []
        self._traffic: Counter[str] = Counter()
        self._committed_at = time.monotonic()
        self._round = store.finished_rounds() + 1
        store.db.execute("DELETE FROM actors")
        homes = ((name, host) for host, names in engine.hosts.items() for name in names)
        store.add("actors", ((name, world.kinds[name], host) for name, host in homes))

    def open_round(self, scene: Scene) -> None:
        store, number = self._store, scene.round
        self._round, self._users = number, scene.users
        self._signalling.open_round(number, scene.users)
        self._requests: dict[tuple[str, int], int] = {}
        self._departed: set[str] = set()
        self._awards: list[facts.Awarded] = []
        self._serving: dict[str, facts.Serving] = {}
        self._placed: dict[str, facts.Placed] = {}
        store.add("rounds", [(number, scene.time.isoformat(), None, None, None)])
        windows = ((es, peak.opens_s, peak.start_s, peak.end_s) for es, peak in scene.peaks.items())
        store.add("demand", ((number, es, scene.tasks[es], *window) for es, *window in windows))
        users = []
        for task, home, x_m, y_m in scene.users:
            who = (number, task.user, home.group, task.user_class, x_m, y_m)
            work = (task.data_bits, task.cycles, task.local_hz, task.local_power_w, task.transmit_power_w)
            users.append((*who, *work, task.weight, task.time_value, task.reward, task.deadline_s))
        store.add("users", users)
        store.add("links", ((number, v.task.user, *link) for v in scene.users for link in v.task.snr.items()))

    def on_report(self, host: str, report: Report) -> None:
        number, measure, unwritten = self._round, self._signalling.measure, self._unwritten
        for serial, at_s, sender, to, kind, stage, role, user, body in report.sent:
            key = self.messages = self.messages + 1
            if role == "request":
                self._requests[host, serial] = key
            cost = (_NULL, _NULL) if role == "answer" else measure(sender, to, user)
            what = at_s, stage, kind, role, sender, to, _NULL if user is None else user, len(body)
            unwritten[key] = [key, number, *what, *cost, _NULL, body]
        for serial, took_s in report.round_trips_s:
            key = self._requests.pop((host, serial), 0)
            if key in unwritten:
                unwritten[key][_MEASURED] = took_s
            else:
                self._store.db.execute("UPDATE messages SET measured_s = ? WHERE id = ?", (took_s, key))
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

    def close_round(self, absent: Set[str], converged: bool) -> None:
        store, number = self._store, self._round
        store.add("absent", ((number, actor) for actor in sorted(absent)))
        serving = {name: fact for name, fact in sorted(self._serving.items()) if name not in absent}
        store.add("providers", ((number, name, f.site, f.slots) for name, f in serving.items()))
        store.add("holders", ((number, name, user) for name, fact in serving.items() for user in fact.users))
        placed = {group: fact.providers for group, fact in self._placed.items() if group not in absent}
        outcomes = []
        for task, home, _, _ in self._users:
            told = placed.get(home.group, {})
            state = "failed" if task.user not in told else "offloaded" if told[task.user] else "local"
            outcomes.append((number, task.user, state, told.get(task.user)))
        store.add("assignments", outcomes)

        stationed: Counter[str] = Counter()
        for name, fact in serving.items():
            stationed[fact.site] += fact.slots if name != fact.site else 0
        for award in self._awards:
            deliveries, received = settle(award, stationed)
            departed = award.vehicle in self._departed or any(tasks for tasks, _ in deliveries)
            key = (number, award.vehicle)
            store.db.execute(
                "UPDATE routes SET departed = ?, received = ? WHERE round = ? AND vehicle = ?",
                (departed, received, *key),
            )
            store.db.executemany(
                "UPDATE contracts SET delivered = ?, paid = ? WHERE round = ? AND vehicle = ? AND stop = ?",
                [(*delivery, *key, stop) for stop, delivery in enumerate(deliveries, 1)],
            )
        store.db.execute("UPDATE rounds SET converged = ? WHERE round = ?", (converged, number))

    def finish_round(self, figures: Mapping[str, float], violations: Sequence[str]) -> None:
        values = (json.dumps(figures), json.dumps(violations), self._round)
        self._store.db.execute("UPDATE rounds SET figures = ?, violations = ? WHERE round = ?", values)
        self.commit()

    def commit(self) -> None:
        self._store.add("messages", self._unwritten.values())
        self._store.add("moves", self._moves)
        self._unwritten, self._moves = {}, []
        self._before_commit()
        self._store.commit()
        self._committed_at = time.monotonic()

    def _record(self, actor: str, at_s: float, fact: facts.Fact) -> None:
        store, number = self._store, self._round
        match fact:
            case facts.Moved():
                self._moves.append((number, at_s, fact.user, fact.provider, fact.displaced))
            case facts.Serving():
                self._serving[actor] = fact
            case facts.Placed():
                self._placed[actor] = fact
            case facts.Forecasted():
                store.add("forecasts", [(number, actor, fact.horizon[0], json.dumps(fact.horizon))])
            case facts.Booked():
                store.add(f"{fact.side}s", [(number, fact.party, fact.tasks, fact.price)])
            case facts.Refused():
                self.on_event(fact.party, f"was left out of the auction: {fact.reason}")
            case facts.Reopened():
                self._awards = []
                for table in ("bids", "asks", "routes", "contracts"):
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

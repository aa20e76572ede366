"""A service's record. It is whole at the end of each timeslot, so that a round can go on from there."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from typing import Any

from ...actors.facts import Awarded, Order
from ..rounds.recorder import Recorder
from ..rounds.scheduling_log import SchedulingLog
from ..rounds.settlement import stationed_slots
from ..world.scene import Scene
from ..world.timed.live import LiveWorld

_EVENTS_A_ROUND = 200


class LiveRecorder(Recorder):
    """A timeslot's users are those who are there when it ends."""

    on_note: Callable[[str], None] = staticmethod(lambda text: None)
    _holding, _events = False, 0

    @property
    def awards(self) -> list[Awarded]:
        return self._awards

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """What is recorded meanwhile is committed at the end, and is then on the disk itself."""
        self._holding = True
        yield
        self._holding = False
        self.commit()
        self._store.db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def commit(self) -> None:
        if not self._holding:
            super().commit()

    def on_event(self, subject: str, what: str) -> None:
        self._events += 1
        if self._events <= _EVENTS_A_ROUND:
            super().on_event(subject, what)
            if subject != "the broker":
                self.on_note(f"{subject} {what}")

    def open_timeslot(self, scene: Scene) -> None:
        self._log.open_timeslot(scene, scene.timeslot)
        self.scheduling = SchedulingLog(self._store, scene)

    def note_scene(self, world: LiveWorld, scene: Scene, demand: Mapping[str, int]) -> None:
        """Just before the timeslot closes."""
        assert self.scheduling
        store, when = self._store, (scene.round, scene.timeslot)
        self.scheduling.record_users(scene)
        store.add("clients", ((*when, user, own.name) for user, own in world.members.items()))
        store.add("reported_stations", ((*when, *report) for report in world.reports.items()))
        query = "UPDATE demand SET tasks = tasks + ? WHERE round = ? AND es = ?"
        store.db.executemany(query, [(tasks, scene.round, es) for es, tasks in demand.items()])

    def note_back(self, absent: Set[str], timeslot: int) -> None:
        """Of those who were absent, only these still are."""
        query = "UPDATE absent SET back = ? WHERE round = ? AND actor = ? AND back IS NULL"
        self._store.db.executemany(query, [(timeslot, self._round, actor) for actor in self._absent - absent])
        self._absent &= set(absent)

    def time_interactions(self) -> None:
        self._log.time_interactions()

    def unanswered(self, host: str) -> list[tuple[str, str]]:
        """The receiver and the kind of each open request of that host's actors, the earliest first."""
        if not (ids := self._log.open_requests(host)):
            return []
        self._log.flush()
        query = "SELECT receiver, kind FROM messages WHERE id IN (SELECT value FROM json_each(?)) ORDER BY id"
        return list(map(tuple, self._store.db.execute(query, (json.dumps(ids),))))

    def save_round(self, carried_out: Mapping[str, Sequence[Order]]) -> dict[str, Any]:
        """Call it while nothing is under way."""
        self.time_interactions()
        return {
            "awards": [own.model_dump(mode="json") for own in self._awards],
            "orders": {
                name: [own.model_dump(mode="json") for own in orders] for name, orders in carried_out.items()
            },
            "departed": sorted(self._departed),
            "converged": self._converged,
        }

    def restore_round(self, scene: Scene, state: dict[str, Any], timeslot: int) -> None:
        """In place of `open_round`, for one whose timeslots are on record up to this one."""
        db, number = self._store.db, scene.round
        self._store.forget_after_timeslot(number, timeslot)
        db.execute(
            "UPDATE absent SET back = ?1 WHERE round = ?2 AND coalesce(back, ?1) >= ?1",
            (timeslot + 1, number),
        )
        self._log.count = db.execute("SELECT coalesce(max(id), 0) FROM messages").fetchone()[0]
        self._begin_round(scene)
        self._awards = [Awarded.model_validate(own) for own in state["awards"]]
        self.orders = {name: tuple(map(Order.model_validate, own)) for name, own in state["orders"].items()}
        self._departed, self._converged = set(state["departed"]), state["converged"]
        for name, site, slots, when in db.execute(
            "SELECT provider, site, slots, timeslot FROM providers WHERE round = ?", (number,)
        ):
            self._stationed.update(stationed_slots([(name, site, slots)], self._owners, when))

    def _begin_round(self, scene: Scene) -> None:
        super()._begin_round(scene)
        self._events = 0

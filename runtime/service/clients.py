"""Who is connected to a service, what each has been told, and where dispatchers say that UAVs are."""

import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from ...configs.phrases import quoted
from ...edge.mqtt.gate import Bucket
from ...edge.work.live_messages import NAME, Hello, Slot, StationReport
from ..world.timed.live import LiveWorld, Member

SILENT_S = 20.0
"""Longer than it takes to notice that the service's own link is dead."""
LOST_S = 3.0
"""Time for a client to dial again."""
_MAX_BYTES = 100_000
_JOINS_PER_S, _JOINS_AT_ONCE = 0.2, 20
"""Of one name. Each costs steps and rows in the store. A hello past that waits to be repeated."""


@dataclass
class _Client:
    """One that has been let in. It is forgotten at `expires_at`, unless it says hello again."""

    member: Member
    asked_for: str
    """Its own word for the cell."""
    expires_at: float
    user: int
    told: Slot | None = None


class Clients:
    """The register of clients. It does no I/O.

    One thread passes on what it hears, and the service's own does the rest.
    """

    def __init__(self, world: LiveWorld, tell: Callable[[str, Slot], None], now: Callable[[], float]) -> None:
        self._tell, self._now, self._scenario = tell, now, world.scenario
        self._cells = {es.site: es.id for es in world.servers} | {es.id: es.id for es in world.servers}
        self._uavs = world.slots.keys() - self._cells.values()
        self._lock = threading.Lock()
        self._clients: dict[str, _Client] = {}
        self._reports: dict[str, str] = {}
        self._last_user, self._can_hear = 0, True
        self._joins: dict[str, Bucket] = {}
        self._notes = Bucket(1 / 60, 3)
        self.note: Callable[[str], None] = lambda text: None

    def hear_hello(self, name: str, payload: bytes) -> None:
        try:
            hello = Hello.model_validate_json(payload[:_MAX_BYTES])
        except ValidationError as error:
            return self._tell(name, self._slot("", error=f"the hello cannot be used: {_cause(error)}"))
        with self._lock:
            answer = self._take(name, hello)
        return self._tell(name, answer) if answer else None

    def hear_stations(self, payload: bytes) -> None:
        try:
            told = StationReport.model_validate_json(payload[:_MAX_BYTES]).uavs
        except ValidationError as error:
            return self._note_bad_report(_cause(error))
        known = {
            uav: site
            for uav, site in told.items()
            if uav in self._uavs and (site is None or site in self._cells)
        }
        sites = self._reports | known
        self._reports = {uav: self._cells[site] for uav, site in sites.items() if site}
        for uav in list(told.keys() - known.keys())[:1]:
            self._note_bad_report(f"there is no UAV {uav}, or no cell {quoted(str(told[uav]))}.")
        return None

    def _note_bad_report(self, cause: str) -> None:
        if self._notes.take(self._now()):
            self.note(f"a dispatcher's report cannot be used: {cause}")

    def on_link(self, is_up: bool) -> None:
        """Nobody is held to be silent while the service itself cannot hear."""
        with self._lock:
            self._can_hear = is_up
            for client in self._clients.values():
                client.expires_at = self._now() + SILENT_S

    @property
    def reports(self) -> Mapping[str, str]:
        return self._reports

    def members(self) -> dict[int, Member]:
        """By their numbers as users, the earliest first."""
        with self._lock:
            if self._can_hear:
                now = self._now()
                self._clients = {name: own for name, own in self._clients.items() if own.expires_at > now}
            return {own.user: own.member for own in self._clients.values()}

    def tell_slots(self, slots: Mapping[int, tuple[str, str] | None]) -> None:
        """For each user, its provider and that one's host. A client is told only what is news to it."""
        news = []
        with self._lock:
            for name, client in self._clients.items():
                if client.user in slots:
                    provider, host = slots[client.user] or (None, None)
                    if (slot := self._slot(client.asked_for, provider=provider, host=host)) != client.told:
                        news.append((name, slot))
                        client.told = slot
        for name, slot in news:
            self._tell(name, slot)

    def save(self) -> dict[str, Any]:
        with self._lock:
            clients = [[own.user, own.asked_for, *own.member] for own in self._clients.values()]
            return {"last_user": self._last_user, "clients": clients, "reports": self._reports}

    def restore(self, state: dict[str, Any]) -> None:
        """Each has the usual time to say that it is still there."""
        self._last_user, self._reports = state["last_user"], state["reports"]
        for user, asked_for, *member in state["clients"]:
            self._clients[member[0]] = _Client(Member(*member), asked_for, self._now() + SILENT_S, user)

    def _take(self, name: str, hello: Hello) -> Slot | None:
        known, limit = self._clients.get(name), self._scenario.serve.max_clients
        if hello.state != "here":
            if known:
                known.expires_at = min(known.expires_at, self._now() + LOST_S * (hello.state == "lost"))
            return None
        if not re.fullmatch(NAME, name):
            return self._slot(hello.cell, error="a name has up to 64 letters, digits and the signs - _ and .")
        if hello.cell not in self._cells:
            count = len(set(self._cells.values()))
            return self._slot(
                hello.cell, error=f"there is no cell {quoted(hello.cell)}. They are es-1 to es-{count}."
            )
        if not known and len(self._clients) >= limit:
            return self._slot(hello.cell, error=f"the service is full: serve.max_clients is {limit:,}.")
        member = Member(name, self._cells[hello.cell], hello.user_class, hello.deadline_s or 1.0)
        if known and (known.member, known.asked_for) == (member, hello.cell):
            known.expires_at = self._now() + SILENT_S
            return known.told
        if len(self._joins) > 2 * limit:
            del self._joins[next(iter(self._joins))]
        if not self._joins.setdefault(name, Bucket(_JOINS_PER_S, _JOINS_AT_ONCE)).take(self._now()):
            return None
        self._last_user += 1
        self._clients.pop(name, None)
        self._clients[name] = _Client(member, hello.cell, self._now() + SILENT_S, self._last_user)
        return None

    def _slot(self, cell: str, **fields: str | None) -> Slot:
        work = self._scenario.work
        return Slot.model_validate(
            {"cell": cell, "max_bytes": work.max_bytes, "max_queue": work.max_queue, **fields}
        )


def _cause(error: ValidationError) -> str:
    first = error.errors()[0]
    return "".join([*(f"{quoted(str(key))}: " for key in first["loc"][:1]), first["msg"], "."])

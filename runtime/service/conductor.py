"""A service's run control. Where a run would end or wait for ever, it puts a device out and goes on."""

import math
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from ...configs.network import Network
from ...edge.delivery.frames import Failure, Item, Report
from ..engines.engine import Engine
from ..rounds.conductor import Conductor, Listener, SetupFor
from .quarantine import Quarantine

_LOOK_S = 0.05
_NEXT_SUSPECT_S = 2.0
_OWN_HOST_LIMITS = 10
"""The service's own host gets so many times a device's limit."""
_REPORT_BYTES, _ENTRY_BYTES = 64_000_000, 100
"""What one device may put on record in a timeslot."""
_MAX_TEXT_CHARS = 300


class LiveConductor(Conductor):
    """No step outlasts its limit because of a device. Only time in which its own link keeps up counts.

    A step that does not end has channels whose counts disagree. The device that was party to most of those is
    put out. Where just two contradict each other, that is both.
    """

    def __init__(
        self,
        engine: Engine,
        hosts: Mapping[str, Sequence[str]],
        setup_for: SetupFor,
        listener: Listener,
        network: Network,
    ) -> None:
        super().__init__(engine, hosts, setup_for, listener, network)
        self.limit_s = 2 * network.lost_after_s
        self.is_starting = True
        """Until it is cleared, a failure of the service's own host is raised, for the operator to mend."""
        self.round_began_at = 0.0
        self.on_stuck: Callable[[], None] = lambda: None
        self._quarantine = Quarantine()
        self._waited_s: float | None = None
        self._suspicion: Counter[str] = Counter()
        self._reported_bytes: Counter[str] = Counter()
        self._disconnected: set[str] = set()

    @property
    def lives(self) -> Mapping[str, int]:
        return self._courier.lives

    @property
    def can_invite(self) -> bool:
        return bool(missing := self.missing) and not self._unusable().keys() >= set(missing)

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        usual_s, self.limit_s = self.limit_s, max(self.limit_s, seconds)
        try:
            yield
        finally:
            self.limit_s = usual_s

    def begin_timeslot(self) -> None:
        self._reported_bytes.clear()

    def wait(self, seconds: float, has_news: Callable[[], bool]) -> bool:
        """Watch over the hosts for so long, or until there is news. Returns whether there is."""
        wire = self._wire
        until, look_at, found = wire.now() + seconds, wire.now() + _LOOK_S, False

        def is_done() -> bool:
            nonlocal look_at, found
            if wire.now() >= look_at:
                look_at, found = wire.now() + _LOOK_S, has_news()
            return found

        self._listen(until, is_done, lambda: look_at)
        return found

    def put_out(self, host: str, why: str) -> None:
        if host in self.lives:
            self._lose(host, f"is put out: {why[:_MAX_TEXT_CHARS]}")
            self._settle()

    def _begin_listening(self) -> None:
        """It never stops listening, so a host's silence adds up over steps. Only a new life begins anew."""
        for host in self._invited:
            self._liveness.on_heard(host)

    def _clock_start(self) -> float:
        return self.round_began_at

    def _unusable(self) -> Mapping[str, str]:
        held = self._quarantine.holds(self._wire.now())
        return {host: self.why_away.get(host, "never answered") for host in held} | {**super()._unusable()}

    def _settle(self, until: float = math.inf) -> None:
        self._waited_s, self._suspicion = 0.0, Counter()
        self._listen(until, lambda: not self._in_transit)
        self._waited_s = None

    def _handle(self, host: str, life: int, item: Item) -> None:
        try:
            super()._handle(host, life, item)
        except Exception as error:
            if host not in self._engine.devices or isinstance(error, sqlite3.OperationalError):
                raise
            if host in self.lives:
                self._lose(host, f"is put out: its report cannot be recorded ({type(error).__name__})")

    def _fault_in(self, host: str, report: Report) -> str | None:
        if host in self._engine.devices:
            self._reported_bytes[host] += len(report.model_dump_json()) + _ENTRY_BYTES
            if self._reported_bytes[host] > _REPORT_BYTES:
                return "reported more than a timeslot can hold"
        return super()._fault_in(host, report)

    def _on_failure(self, host: str, failure: Failure) -> None:
        devices, text = self._engine.devices, failure.text[:_MAX_TEXT_CHARS]
        if self.is_starting and host not in devices:
            super()._on_failure(host, failure)
        if self._round_began is None:
            self._lose(host, f"cannot host its actors: {text}")
        elif (
            host not in devices and (sender := failure.provoked_by or "") in devices and sender in self.lives
        ):
            self._lose(sender, f"is put out: it sent what made an actor fail ({text})")
        else:
            self._listener.on_event(host, f"had a failure: {text}")

    def _on_blockage(self, host: str, cause: str) -> None:
        self._lose(host, f"is blocked: {cause[:_MAX_TEXT_CHARS]}")

    def _on_stall(self) -> None:
        pass  # The limit on each step sees to it.

    def _watch_over(self) -> None:
        super()._watch_over()
        # Twice in a row, since after a broker's restart the conductor may be back a moment before the others.
        troubles = self._engine.unusable()
        before, self._disconnected = self._disconnected, troubles.keys() & self.lives.keys()
        for host in before & self._disconnected:
            self._lose(host, troubles[host])
        if self._waited_s is not None and self._in_transit:
            self._waited_s += self._engine.retry_s
            self._blame(self._waited_s)

    def _blame(self, waited_s: float) -> None:
        names, involved = {life: host for host, life in self.lives.items()}, set[str]()
        for channel in self._in_transit:
            parties = {names[life] for life in channel if names.get(life) in self._engine.devices}
            self._suspicion.update(dict.fromkeys(parties, 2 // max(1, len(parties))))
            involved |= parties
        if involved and waited_s > self.limit_s:
            most = max(self._suspicion[host] for host in involved)
            for host in sorted(host for host in involved if self._suspicion[host] == most):
                self._lose(host, "is put out: it held a step up")
            self._waited_s = self.limit_s - _NEXT_SUSPECT_S
        elif waited_s > _OWN_HOST_LIMITS * self.limit_s:
            for host in self.lives.keys() - set(self._engine.devices):
                self._lose(host, "is stuck, and is started anew")
            self.on_stuck()

    def _lose(self, host: str, why: str) -> None:
        is_device = host in self._engine.devices
        self._quarantine.put(host, self._wire.now(), (self._waited_s or 0.0) * is_device, grows=is_device)
        super()._lose(host, why)

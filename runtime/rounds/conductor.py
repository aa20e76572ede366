"""Run control: it starts each step, finds out when the step has ended, and gives up on silent hosts.

A step has ended when, on every channel, the sender has reported as many items posted as the receiver has
reported handled. Hosts act only on an item, channels keep order, and a report covers all that its items
caused. So the first item to reach a host after its latest report would show as a mismatch, and equal counts
mean that nothing is under way.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import count
from typing import Protocol

from ...actors.steps import Brief, StepName
from ...configs.errors import InputError, Outage, RunError
from ...configs.network import Network
from ...edge.delivery.courier import Courier
from ...edge.delivery.frames import (
    CONDUCTOR_LIFE,
    Failure,
    Frame,
    Invite,
    Item,
    Lose,
    Ready,
    Report,
    Setup,
    Step,
)
from ...edge.delivery.work_orders import WorkDone, WorkOrder
from ...edge.release import other_release
from ..engines.engine import Checkpoints, Engine
from .liveness import Liveness

_STOP_TRIES = 6

SetupFor = Callable[[str, str | None], Setup]
"""Given a host, and the hash of the model that it has."""


class Listener(Protocol):
    """Hears what hosts report, and what happens to them."""

    def on_report(self, host: str, report: Report, received_at_s: float) -> None: ...

    def on_event(self, host: str, what: str) -> None: ...


class Conductor:
    """`step` returns only when nothing is under way among the hosts that are left.

    It carries no bids and gives nobody a turn. A host that it has given up is never heard again in that
    life, and all others are told. `hosts` gives each one's actors, and may change between rounds.
    """

    def __init__(
        self,
        engine: Engine,
        hosts: Mapping[str, Sequence[str]],
        setup_for: SetupFor,
        listener: Listener,
        network: Network,
    ) -> None:
        self._engine, self._wire, self._hosts = engine, engine.wire, hosts
        self._setup_for, self._listener = setup_for, listener
        self._invite = Invite(retry_s=engine.retry_s, max_packet_bytes=network.max_packet_bytes)
        self._liveness = Liveness(network.lost_after_s)
        # A host that is still away should cost later rounds little time.
        self._later_invites_s = network.lost_after_s / 8
        self.why_away: dict[str, str] = {}
        """What is on record of each host that is missing."""
        self._earlier_traffic: Counter[str] = Counter()
        self._start_channels()

    def _start_channels(self) -> None:
        self._courier = Courier(CONDUCTOR_LIFE, self._invite, self._engine.overhead)
        self._new_lives = count(self._engine.used_lives + 1)
        self._in_transit: Counter[tuple[int, int]] = Counter()
        self._invited: set[str] = set()
        """Hosts that have not answered their invitation yet."""
        self._gone: set[int] = set()
        self._publishes: Counter[int] = Counter()
        self._overheads: dict[int, Mapping[str, int]] = {CONDUCTOR_LIFE: self._engine.overhead}
        self._round_began: float | None = None
        self._stopped, self._tick_at = False, 0.0
        self._answers: dict[str, WorkDone] = {}

    @property
    def missing(self) -> list[str]:
        return [host for host in self._hosts if host not in self._courier.lives]

    @property
    def traffic(self) -> Counter[str]:
        """Running totals of publishes, retries, acknowledgements and drops, as far as hosts have told."""
        total = self._earlier_traffic + Counter(publishes=self._publishes.total())
        for overhead in self._overheads.values():
            total.update(overhead)
        return total

    @property
    def bytes_per_s(self) -> float:
        """What its own link has been seen to carry."""
        return self._courier.uplink.pace.bytes_per_s

    def start_over(self, network: Checkpoints, why_away: Mapping[str, str]) -> None:
        """On a network that was just restored, go on with the hosts that were not away, on new channels."""
        self._earlier_traffic, self.why_away = self.traffic, dict(why_away)
        self._engine.overhead.clear()
        self._start_channels()
        for host in self._hosts:
            life = next(self._new_lives)
            if host not in why_away and network.continue_host(
                host, life, self._invite, partial(self._setup_for, host, None)
            ):
                self._courier.meet({host: life})

    def enrol(self) -> None:
        """Between rounds, offer each missing host a new life."""
        self._round_began = None
        unusable = self._unusable()
        invited = [host for host in self.missing if host not in unusable]
        for host in invited:
            self._courier.meet({host: next(self._new_lives)})
            self._post(host, self._invite)
        self._invited = set(invited)
        self._settle()
        for host in invited:
            if host in self._courier.lives and host in self.why_away:
                del self.why_away[host]
                self._listener.on_event(host, "rejoined")
        for host in self.missing:
            if host not in self.why_away:
                self._note_away(host, unusable.get(host, "never answered"))

    def set_up(self, setup_for: Callable[[str], Setup]) -> None:
        """Between rounds, send every host a further setup."""
        for host in self._courier.lives:
            self._post(host, setup_for(host))
        self._settle()

    def order(self, orders: Mapping[str, WorkOrder]) -> dict[str, WorkDone]:
        """Returns once each of those hosts has answered or is lost."""
        self._answers = {}
        for host in orders.keys() & self._courier.lives.keys():
            self._post(host, orders[host])
        self._settle()
        return {host: self._answers[host] for host in orders if host in self._answers}

    def hand_over(self) -> None:
        """Leave the hosts to another conductor, which begins new lives with them."""
        self._engine.used_lives = next(self._new_lives)

    def step(self, round_number: int, name: StepName, briefs: Mapping[str, Brief]) -> tuple[float, float]:
        """Play one step to its end. Returns its start and its end, in seconds from the start of the round."""
        at_s = self.tell(round_number, name, briefs, everyone=True)
        if name == "open" and self.missing:
            self._announce_loss(self.missing)
        self._settle()
        return at_s, self._round_time_s()

    def tell(
        self, round_number: int, name: StepName, briefs: Mapping[str, Brief], everyone: bool = False
    ) -> float:
        """Show actors their briefs, and wait for nothing: the next step ends only when all has been done.

        Returns the time from the start of the round.
        """
        if name == "open" or self._round_began is None:
            self._round_began = self._clock_start()
        at_s = self._round_time_s()
        for host in list(self._courier.lives):
            own = {actor: briefs[actor] for actor in self._hosts[host] if actor in briefs} if briefs else {}
            if own or everyone:
                roster = self._roster() if name == "open" else {}
                self._post(host, Step(round=round_number, name=name, at_s=at_s, briefs=own, lives=roster))
        return at_s

    def let_run(self, seconds: float) -> tuple[float, float]:
        """Let the actors go on for this long, or until nothing is under way. Returns the span, as `step`."""
        start_s = self._round_time_s()
        self._settle(self._wire.now() + seconds)
        return start_s, self._round_time_s()

    def stop(self) -> None:
        """Silence the hosts. Each answers with its last publish, which makes the count of publishes exact."""
        wire, waiting = self._wire, dict.fromkeys(() if self._stopped else self._courier.lives, 0)
        self._stopped = True
        for _ in range(_STOP_TRIES):
            for host in waiting:
                _, stop = self._courier.signal(host, "stop")
                waiting[host] = stop.publish
                self._send(host, stop)
            patience_s = 2 * self._longest_timeout_s()
            give_up_at = wire.now() + patience_s
            while waiting and wire.now() < give_up_at:
                for host, frame in wire.receive(give_up_at):
                    if self._tally(host, frame) and frame.signal == "bye" and frame.ack == waiting.get(host):
                        del waiting[host]
                        give_up_at = wire.now() + patience_s
                        for item in frame.items:
                            if isinstance(item, Report) and not self._fault_in(host, item):
                                self._overheads[frame.life] = item.overhead

    def _roster(self) -> dict[str, int]:
        """The life of each host that takes part in the round."""
        return dict(self._courier.lives)

    def _clock_start(self) -> float:
        return self._wire.now()

    def _unusable(self) -> Mapping[str, str]:
        return self._engine.unusable()

    def _round_time_s(self) -> float:
        return self._wire.now() - (self._round_began or 0.0)

    def _settle(self, until: float = math.inf) -> None:
        self._listen(until, lambda: not self._in_transit)
        if not self._courier.lives:
            raise Outage("no host answers any more.")

    def _listen(
        self, until: float, is_done: Callable[[], bool], look_at: Callable[[], float] = lambda: math.inf
    ) -> None:
        """`look_at` is when `is_done` must next be asked, even if no frame comes."""
        wire, tick_s = self._wire, self._engine.retry_s
        self._begin_listening()
        while not is_done() and wire.now() < until:
            for host, frame in self._courier.collect(wire.now()):
                self._send(host, frame)
            for host, frame in wire.receive(min(self._courier.deadline, self._tick_at, until, look_at())):
                self._receive(host, frame)
            if wire.now() >= self._tick_at:
                self._tick_at = wire.now() + tick_s
                if wire.keeps_up():
                    self._liveness.tick(tick_s)
                    self._watch_over()

    def _begin_listening(self) -> None:
        """Nobody was listened to between two steps, so all silence starts anew."""
        self._liveness.start(self._courier.lives)
        self._tick_at = self._wire.now() + self._engine.retry_s

    def _receive(self, host: str, frame: Frame) -> None:
        courier = self._courier
        if self._tally(host, frame):
            self._liveness.on_heard(host)
            if frame.signal == "stranger" or courier.is_reborn(host, frame):
                return self._lose(host, "restarted")
            if frame.signal == "blocked" and frame.items and isinstance(frame.items[0], Failure):
                return self._on_blockage(host, frame.items[0].text)
        advances, was_live = courier.advances, host in courier.lives
        for item in courier.accept(host, frame, self._wire.now()):
            if host in courier.lives:
                self._handle(host, frame.life, item)
        if courier.advances > advances or (frame.signal == "busy" and was_live):
            self._liveness.on_progress()
        return None

    def _handle(self, host: str, life: int, item: Item) -> None:
        if isinstance(item, Failure):
            self._on_failure(host, item)
        elif isinstance(item, WorkDone):
            self._answers[host] = item
        elif isinstance(item, Ready) and host in self._invited:
            self._invited.remove(host)
            if item.release == self._engine.release:
                self._post(host, self._setup_for(host, item.model_sha256))
            else:
                self._lose(host, f"is refused: it {other_release(item.release, self._engine.release)}")
        elif isinstance(item, Report):
            if fault := self._fault_in(host, item):
                return self._lose(host, f"is out of the round: it {fault}")
            self._overheads[life] = item.overhead
            for other, items in item.posted.items():
                self._count(life, other, items)
            for other, items in item.handled.items():
                self._count(other, life, -items)
            self._listener.on_report(host, item, self._round_time_s())
        return None

    def _on_failure(self, host: str, failure: Failure) -> None:
        raise (InputError if failure.bad_input else RunError)(failure.text)

    def _on_blockage(self, host: str, cause: str) -> None:
        raise RunError(cause)

    def _fault_in(self, host: str, report: Report) -> str | None:
        return self._engine.vet(report, self._hosts[host]) if host in self._engine.devices else None

    def _tally(self, host: str, frame: Frame) -> bool:
        """Count a host's publishes. Returns whether the frame is from its present life."""
        current = self._courier.is_current(host, frame)
        if not current and frame.life not in self._gone:
            return False
        if frame.signal == "stranger":
            self._publishes[0] += 1
        else:
            self._publishes[frame.life] = max(self._publishes[frame.life], frame.publish)
        return current

    def _watch_over(self) -> None:
        courier = self._courier
        for host in list(courier.lives):
            channel, again = courier.peek(host), host in self._invited and host in self.why_away
            verdict = self._liveness.verdict(host, channel, self._later_invites_s if again else None)
            if verdict == "lost":
                self._lose(host, "fell silent")
            elif verdict == "ask":
                courier.overhead["heartbeats"] += 1
                self._send(*courier.signal(host, "probe", channel.received))
        if self._in_transit and not self._invited and self._liveness.is_stalled(self._longest_timeout_s):
            self._on_stall()

    def _on_stall(self) -> None:
        names = {life: host for host, life in self._courier.lives.items()}
        sender, receiver = (names.get(life, "the conductor") for life in next(iter(self._in_transit)))
        raise RunError(
            f"{sender} and {receiver} both answer, but nothing passes between them. Check the broker's "
            "ACL. If it drops large messages (message_size_limit in Mosquitto), raise its limit or "
            f"lower network.max_packet_bytes, which is {self._invite.max_packet_bytes:,}."
        )

    def _longest_timeout_s(self) -> float:
        courier = self._courier
        return max((courier.peek(host).timeout_s for host in courier.lives), default=0.0)

    def _lose(self, host: str, why: str) -> None:
        life = self._courier.lives[host]
        self._gone.add(life)
        self._courier.forget(host)
        self._liveness.on_progress()
        for channel in [channel for channel in self._in_transit if life in channel]:
            del self._in_transit[channel]
        if host in self._invited:
            self._invited.remove(host)
        else:
            self._note_away(host, why)
        if self._round_began is not None:
            self._announce_loss([host])

    def _note_away(self, host: str, why: str) -> None:
        """A host that stays away for one reason is put on record once."""
        if self.why_away.get(host) != why:
            self.why_away[host] = why
            self._listener.on_event(host, why)

    def _announce_loss(self, hosts: Sequence[str]) -> None:
        for host in self._courier.lives:
            self._post(host, Lose(hosts=tuple(hosts)))

    def _post(self, host: str, item: Item) -> None:
        self._courier.channel(host).post(item)
        self._count(CONDUCTOR_LIFE, self._courier.lives[host], 1)

    def _count(self, sender: int, receiver: int, items: int) -> None:
        if sender not in self._gone and receiver not in self._gone:
            self._in_transit[sender, receiver] += items
            if not self._in_transit[sender, receiver]:
                del self._in_transit[sender, receiver]

    def _send(self, host: str, frame: Frame) -> None:
        self._publishes[CONDUCTOR_LIFE] += 1
        self._wire.send(host, frame)

"""Run control: it starts each step, finds out when the step has ended, and gives up on silent hosts.

It carries no bids and gives nobody a turn. A step has ended when, on every channel, the sender has
reported as many items posted as the receiver has reported handled. Hosts act only on an item, channels keep
order, and a report covers all that its items caused. So the first item to reach a host after its latest
report would show as a mismatch, and equal counts mean that nothing is under way.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Protocol

from ..actors.cues import Brief, StepName
from ..configs.errors import InputError, RunError
from ..edge.courier import Courier
from ..edge.frames import CONDUCTOR_LIFE, Failure, Frame, Item, Lose, Report, Setup, Step
from ..edge.wire import Wire

_STOP_TRIES = 6
_MIN_TRIES = 4
"""However slow the network, a host gets the time for this many tries before it is given up."""


class Listener(Protocol):
    def on_report(self, host: str, report: Report) -> None: ...

    def on_event(self, host: str, what: str) -> None: ...


class Conductor:
    def __init__(
        self,
        wire: Wire,
        hosts: Mapping[str, Sequence[str]],
        listener: Listener,
        overhead: Counter[str],
        retry_s: float,
        lost_after_s: float,
    ) -> None:
        self._wire, self._hosts, self._listener = wire, hosts, listener
        self._retry_s, self._lost_after_s = retry_s, max(lost_after_s, _MIN_TRIES * retry_s)
        self._courier = Courier(CONDUCTOR_LIFE, retry_s, overhead)
        self._new_lives = count(CONDUCTOR_LIFE + 1)
        self._in_transit: Counter[tuple[int, int]] = Counter()
        self._heard_at: dict[str, float] = {}
        self._invited: dict[str, float] = {}
        """Hosts that have not yet answered their setup, with the time at which they are given up."""
        self._gone: set[int] = set()
        self._publishes: Counter[int] = Counter()
        self._overheads: dict[int, Mapping[str, int]] = {CONDUCTOR_LIFE: overhead}
        self._round_began: float | None = None
        self._progress_at = 0.0

    @property
    def missing(self) -> list[str]:
        return [host for host in self._hosts if host not in self._courier.lives]

    @property
    def traffic(self) -> Counter[str]:
        """Running totals of publishes, retries, acknowledgements and drops, as far as hosts have told."""
        total = Counter(publishes=self._publishes.total())
        for overhead in self._overheads.values():
            total.update(overhead)
        return total

    def enrol(self, setup_for: Callable[[str], Setup], patience_s: float) -> list[str]:
        """Between rounds, give each missing host a new life. Returns those that took it."""
        self._round_began = None
        invited = self.missing
        for host in invited:
            self._courier.meet({host: next(self._new_lives)})
            self._post(host, setup_for(host))
        self._invited = dict.fromkeys(invited, self._wire.now() + max(patience_s, _MIN_TRIES * self._retry_s))
        self._settle()
        return [host for host in invited if host in self._courier.lives]

    def step(self, round_number: int, name: StepName, briefs: Mapping[str, Brief]) -> tuple[float, float]:
        """Play one step to its end. Returns its start and its end, in seconds from the start of the round."""
        if name == "open" or self._round_began is None:
            self._round_began = self._wire.now()
        began = self._round_began
        at_s = self._wire.now() - began
        lives = dict(self._courier.lives)
        for host in lives:
            own = {actor: briefs[actor] for actor in self._hosts[host] if actor in briefs} if briefs else {}
            roster = lives if name == "open" else {}
            self._post(host, Step(round=round_number, name=name, at_s=at_s, briefs=own, lives=roster))
        if name == "open" and self.missing:
            self._announce_loss(self.missing)
        self._settle()
        return at_s, self._wire.now() - began

    def stop(self) -> None:
        """Silence the hosts. Each answers with its last publish, which makes the count of publishes exact."""
        waiting = dict.fromkeys(self._courier.lives, 0)
        for _ in range(_STOP_TRIES):
            for host in waiting:
                _, stop = self._courier.frame(host, signal="stop")
                waiting[host] = stop.publish
                self._send(host, stop)
            give_up_at = self._wire.now() + 2 * self._retry_s
            while waiting and self._wire.now() < give_up_at:
                for host, frame in self._wire.receive(give_up_at):
                    if self._tally(host, frame) and frame.signal == "bye" and frame.ack == waiting.get(host):
                        del waiting[host]
                        for item in frame.items:
                            if isinstance(item, Report):
                                self._overheads[frame.life] = item.overhead

    def _settle(self) -> None:
        wire = self._wire
        self._progress_at = wire.now()
        self._heard_at = dict.fromkeys(self._courier.lives, wire.now())
        check_at = wire.now() + self._retry_s
        while self._in_transit:
            for host, frame in self._courier.collect(wire.now()):
                self._send(host, frame)
            for host, frame in wire.receive(min(self._courier.deadline, check_at)):
                self._receive(host, frame)
            if wire.now() >= check_at:
                self._watch_over(wire.now(), overslept_s=wire.now() - check_at)
                check_at = wire.now() + self._retry_s
        if not self._courier.lives:
            raise RunError("no host answers any more. Mend the cause, then go on with --resume.")

    def _receive(self, host: str, frame: Frame) -> None:
        now = self._wire.now()
        if self._tally(host, frame):
            self._heard_at[host] = now
            self._invited.pop(host, None)
            if frame.signal == "stranger" or self._courier.is_reborn(host, frame):
                return self._lose(host, "restarted")
            if frame.signal == "busy":
                self._progress_at = now
        for item in self._courier.accept(host, frame, now):
            if isinstance(item, Failure):
                raise (InputError if item.bad_input else RunError)(item.text)
            if isinstance(item, Report):
                self._progress_at = now
                self._overheads[frame.life] = item.overhead
                for life, items in item.posted.items():
                    self._count(frame.life, life, items)
                for life, items in item.handled.items():
                    self._count(life, frame.life, -items)
                self._listener.on_report(host, item)
        return None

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

    def _watch_over(self, now: float, overslept_s: float) -> None:
        # Time in which this process did not run, on a suspended laptop say, is not the hosts' silence.
        if overslept_s > self._retry_s:
            self._progress_at += overslept_s
            self._heard_at = {host: at + overslept_s for host, at in self._heard_at.items()}
        for host in list(self._courier.lives):
            silent_s = now - self._heard_at[host]
            if now >= self._invited[host] if host in self._invited else silent_s >= self._lost_after_s:
                self._lose(host, "fell silent")
            elif silent_s >= min(4 * self._retry_s, self._lost_after_s / 4) and host not in self._invited:
                self._courier.channel(host).probe()
        if not self._invited and now - self._progress_at > 4 * self._lost_after_s:
            names = {life: host for host, life in self._courier.lives.items()}
            sender, receiver = (names.get(life, "the conductor") for life in next(iter(self._in_transit)))
            raise RunError(
                f"{sender} and {receiver} both answer, but nothing passes between them. "
                "Check the broker's ACL and its limit on the size of a message."
            )

    def _lose(self, host: str, why: str) -> None:
        life = self._courier.lives[host]
        self._gone.add(life)
        self._courier.forget(host)
        self._progress_at = self._wire.now()
        for channel in [channel for channel in self._in_transit if life in channel]:
            del self._in_transit[channel]
        if self._invited.pop(host, None) is None:
            self._listener.on_event(host, why)
        if self._round_began is not None:
            self._announce_loss([host])

    def _announce_loss(self, hosts: Sequence[str]) -> None:
        for host in self._courier.lives:
            self._post(host, Lose(hosts=tuple(hosts)))

    def _post(self, host: str, item: Item) -> None:
        self._courier.channel(host).post(item, 0)
        self._count(CONDUCTOR_LIFE, self._courier.lives[host], 1)

    def _count(self, sender: int, receiver: int, items: int) -> None:
        if sender not in self._gone and receiver not in self._gone:
            self._in_transit[sender, receiver] += items
            if not self._in_transit[sender, receiver]:
                del self._in_transit[sender, receiver]

    def _send(self, host: str, frame: Frame) -> None:
        self._publishes[CONDUCTOR_LIFE] += 1
        self._wire.send(host, frame)

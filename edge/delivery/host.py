"""The host drives actors, in a Ray actor, on a device or in memory."""

import math
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future

from ...actors.actor import Actor, CancelTimer, Effects, Send, SetTimer, Unexpected
from ...actors.factory import build_actor
from ...actors.facts import Saved
from ...actors.messages.scheduling import Directory
from ...configs.errors import InputError, RunError
from .batches import compute_in_batches
from .courier import Addressed, Courier
from .frames import (
    CONDUCTOR,
    CONDUCTOR_LIFE,
    Failure,
    Frame,
    Invite,
    Item,
    Letter,
    Lose,
    Ready,
    Setup,
    Step,
)
from .journal import Journal, split_report
from .model_cache import ModelCache
from .timers import Timers
from .watchdog import limit_plugins
from .work_orders import Work, WorkDone, WorkOrder


class Host:
    """Gives its actors each item once and in order, and reports all that they did to the conductor.

    It does no I/O and reads no clock. Call `receive` for each frame that comes, and then publish what `poll`
    returns. Call `poll` again by `deadline`. An invitation begins a new life, which keeps only the model.
    """

    def __init__(self, release: str = "", models: ModelCache | None = None) -> None:
        self.work: Work | None = None
        """Without it, no task can run here."""
        self._orders: deque[Future[WorkDone]] = deque()
        self.actors: dict[str, Actor] = {}
        self.overhead: Counter[str] = Counter()
        self.stopped = self.uses_model = self.is_set_up = False
        self._release, self._models = release, models or ModelCache(None)
        self._courier: Courier | None = None
        self._homes: dict[str, str] = {}
        self._journal, self._timers = Journal(), Timers()
        self._signals: list[Addressed] = []
        self._acting = "the host"

    @property
    def deadline(self) -> float:
        courier = self._courier
        if courier is None or self.stopped:
            return math.inf
        deadline = courier.deadline
        if self._journal.due_at < deadline and self._may_report(courier):
            deadline = self._journal.due_at
        return deadline if deadline < self._timers.deadline else self._timers.deadline

    def peers(self) -> list[str]:
        """Any thread may ask."""
        return list(self._courier.lives) if self._courier else [CONDUCTOR]

    def receive(self, sender: str, frame: Frame, now: float) -> None:
        if sender == CONDUCTOR and frame.to_life > (self._courier.life if self._courier else 0):
            self._begin_life(frame, now)
        courier = self._courier
        if courier is None:
            return
        if sender == CONDUCTOR and frame.signal == "stop" and courier.is_current(sender, frame):
            self.stopped = True
            if self.work:
                self.work.stop()
            totals = (Journal().report(self.overhead, now),)
            self._signals.append(courier.signal(CONDUCTOR, "bye", frame.publish, totals))
        if self.stopped:
            return
        if frame.signal == "probe" and sender == CONDUCTOR and (self._timers or self._orders):
            self._signals.append(courier.signal(CONDUCTOR, "busy"))  # Waiting is no stall.
        for item in courier.accept(sender, frame, now):
            try:
                if type(item) is Letter:
                    self._deliver(courier, sender, item, now)
                else:
                    self._obey(courier, sender, item, now)
            except Exception as error:
                self._fail(courier, error, None if sender == CONDUCTOR else sender)
            self._journal.note_handled(frame.life, now)

    def poll(self, now: float) -> list[Addressed]:
        """The frames to publish now."""
        frames, self._signals = self._signals, []
        courier = self._courier
        if courier is None or self.stopped:
            return frames
        while self._timers.deadline <= now:
            self._acting, name = self._timers.pop()
            try:
                actor = self.actors[self._acting]
                self._carry_out(courier, actor, actor.on_timer(name), now)
            except Exception as error:
                self._fail(courier, error)
            self._journal.note_handled(courier.life, now)
        while self._orders and self._orders[0].done():
            courier.channel(CONDUCTOR).post(self._orders.popleft().result())
            self._journal.note_handled(courier.life, now)
        if now >= self._journal.due_at and self._may_report(courier):
            report = self._journal.report(self.overhead, now)
            for part, size_bytes in split_report(report, courier.uplink.frame_room_bytes - 1):
                courier.channel(CONDUCTOR).post(part, size_bytes)
        return frames + courier.collect(now)

    def continue_as(self, life: int, invite: Invite, setup: Setup | None) -> None:
        """Begin a life with no frame, as only a host in memory can. Without a setup it keeps its actors."""
        self._renew(life, invite, now=0.0)
        if setup:
            self._set_up(setup)

    def heartbeat(self) -> Addressed | None:
        """For another thread to publish while an actor computes for long."""
        courier = self._courier
        return courier.signal(CONDUCTOR, "busy") if courier and not self.stopped else None

    def sign_of_blockage(self, cause: str) -> Addressed | None:
        """To publish when the broker does not let this host's frames through."""
        courier = self._courier
        if courier is None or self.stopped:
            return None
        return courier.signal(CONDUCTOR, "blocked", items=(Failure(text=cause, bad_input=False),))

    def sign_of_being_stuck(self, message: str) -> Addressed | None:
        """For another thread to publish when an actor's plug-in cannot be interrupted."""
        return self.sign_of_blockage(f"{self._acting}: {message}")

    def _fail(self, courier: Courier, error: Exception, provoked_by: str | None = None) -> None:
        cause = str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"
        text, bad_input = f"{self._acting}: {cause}", isinstance(error, InputError)
        courier.channel(CONDUCTOR).post(Failure(text=text, bad_input=bad_input, provoked_by=provoked_by))

    def _may_report(self, courier: Courier) -> bool:
        # While earlier reports still wait for a slow link, one larger report is cheaper than many.
        return not courier.has_queue_for(CONDUCTOR)

    def _begin_life(self, frame: Frame, now: float) -> None:
        if invite := invitation_in(frame):
            self.actors, self._homes = {}, {}
            self.uses_model = self.is_set_up = False
            self._renew(frame.to_life, invite, now)
        elif frame.ack:
            # The conductor has heard from a life that this process never had: it was restarted.
            answer = Frame(life=frame.to_life, to_life=CONDUCTOR_LIFE, publish=0, signal="stranger")
            self._signals.append((CONDUCTOR, answer))

    def _renew(self, life: int, invite: Invite, now: float) -> None:
        self.overhead.clear()
        self._orders.clear()
        self.stopped, self._journal, self._timers = False, Journal(), Timers()
        self._courier = Courier(life, invite, self.overhead, born=round(now * 1e6))
        self._courier.meet({CONDUCTOR: CONDUCTOR_LIFE})

    def _obey(self, courier: Courier, sender: str, item: Item, now: float) -> None:
        if sender != CONDUCTOR or not isinstance(item, Invite | Setup | Step | Lose | WorkOrder):
            self.overhead["dropped_forged"] += 1
        elif isinstance(item, Invite):
            courier.channel(CONDUCTOR).post(Ready(release=self._release, model_sha256=self._models.sha256))
        elif isinstance(item, Setup):
            self._set_up(item)
        elif isinstance(item, Step):
            self._play(courier, item, now)
        elif isinstance(item, WorkOrder):
            self._start_work(courier, item)
        else:
            for host in item.hosts:
                courier.forget(host)
            lost = {actor for actor, host in self._homes.items() if host in item.hosts}
            for actor in self._each_actor():
                try:
                    self._carry_out(courier, actor, actor.on_lost(lost), now)
                except Exception as error:
                    self._fail(courier, error)

    def _start_work(self, courier: Courier, order: WorkOrder) -> None:
        if self.work is None:
            courier.channel(CONDUCTOR).post(WorkDone(error="it cannot run tasks."))
        else:
            self._orders.append(self.work.start(order))
            self._journal.posted[courier.life] += 1  # As with a timer, the conductor waits for it.

    def _set_up(self, setup: Setup) -> None:
        self._acting = "the host"
        if setup.plugin_limit_s:
            limit_plugins(setup.plugin_limit_s)
        model = self._models.fetch(setup.model_sha256, setup.model) if setup.model_sha256 else None
        for name in self.actors.keys() & setup.homes.keys():
            del self.actors[name]  # It has moved.
        self._homes |= setup.homes
        for name, profile in setup.profiles.items():
            self._acting = name
            self.actors[name] = build_actor(name, profile, model)
            if name in setup.states:
                self.actors[name].restore(setup.states[name])
            self.actors[name].warm_up()
        self.uses_model |= model is not None
        self.is_set_up = True

    def _each_actor(self) -> Iterator[Actor]:
        for actor in self.actors.values():
            self._acting = actor.name
            yield actor

    def _play(self, courier: Courier, step: Step, now: float) -> None:
        if step.name == "open":
            courier.meet(step.lives)
            self._journal.open_round()
            for actor in self.actors.values():
                actor.on_open(step.round)
        elif step.name == "bid":
            compute_in_batches(actor.job_before_bidding() for actor in self.actors.values())
        self._journal.set_clock(step.at_s, now)
        for actor in self._each_actor():
            try:
                self._carry_out(courier, actor, actor.on_step(step.name, step.briefs.get(actor.name)), now)
                if step.name == "report" and (state := actor.save()) is not None:
                    self._journal.note_fact(actor.name, Saved(state=state), now)
            except Exception as error:  # In a service the host's other actors go on.
                self._fail(courier, error)

    def _deliver(self, courier: Courier, sender: str, letter: Letter, now: float) -> None:
        actor = self.actors.get(letter.to)
        message, homes = letter.message, self._homes
        if (
            actor is None
            or homes.get(letter.sender) != sender
            or (type(message) is Directory and not message.providers.keys() <= homes.keys())
        ):
            self.overhead["dropped_forged"] += 1
            return
        self._acting = actor.name
        self._journal.note_received(letter, now)
        try:
            self._carry_out(courier, actor, actor.on_message(letter.sender, message), now)
        except Unexpected:
            self.overhead["dropped_unexpected"] += 1

    def _carry_out(self, courier: Courier, actor: Actor, effects: Effects, now: float) -> None:
        for effect in effects:
            if isinstance(effect, Send):
                host = self._homes[effect.to]
                if (life := courier.lives.get(host)) is not None:
                    letter = Letter(sender=actor.name, to=effect.to, message=effect.message)
                    courier.channel(host).post(letter, self._journal.note_sent(letter, now))
                    self._journal.posted[life] += 1
            elif isinstance(effect, (SetTimer, CancelTimer)):
                # A running timer counts as an item that the host has posted to itself, so the step waits.
                if self._timers.cancel((actor.name, effect.name)):
                    self._journal.note_handled(courier.life, now)
                if isinstance(effect, SetTimer):
                    after_s = effect.after_s + effect.round_trips * courier.uplink.pace.round_trip_s
                    self._timers.set((actor.name, effect.name), now + after_s)
                    self._journal.posted[courier.life] += 1
            else:
                self._journal.note_fact(actor.name, effect, now)


def invitation_in(frame: Frame) -> Invite | None:
    first = frame.items[0] if frame.seq == 1 and frame.items else None
    return first if isinstance(first, Invite) else None

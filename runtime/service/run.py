"""A service's rounds: as a run's, but each timeslot stays open for as long as it lasts on the wall clock."""

import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...actors.profiles import AUCTIONEER
from ...actors.steps import Brief, StepName
from ...edge.work.live_messages import Schedule
from ..checker.findings import Findings
from ..engines.engine import Engine
from ..rounds.events import Ended, Event, Observer
from ..rounds.movements import record_end, record_start, record_ways
from ..rounds.run import Run, Script
from ..rounds.workloads import Workloads
from ..store.store import Store
from ..world.scene import Scene
from ..world.timed.live import LiveWorld
from .clients import Clients
from .clock import WallClock
from .conductor import LiveConductor
from .leases import Leases
from .old_rounds import drop_old_rounds
from .recorder import LiveRecorder
from .schedule import schedule_of
from .unanswered import silent_device

STATE = "service"
"""The key in the store of all that a service goes on from, beside the checkpoint of its last round."""
_LEAST_PATIENCE_S = 5.0
_START_S = 120.0
"""For the hosts' first start, in which a slow one compiles the router."""
_MOST_CLEARING_S = 600.0
_JITTER_S = 2.0
_REFRESH_S = 5.0


@dataclass
class Surroundings:
    """All that a live run has of the world outside its hosts and its store."""

    clients: Clients
    publish: Callable[[Schedule], None]
    work: Workloads
    note: Callable[[str], None]
    restart_own_host: Callable[[], None] = lambda: None
    now_s: Callable[[], float] = time.time
    """Unix time."""


class LiveRun(Run):
    """It never ends by itself, not even at a failed check. Its caller may stop or die at any point.

    Within a timeslot, clients come and go while the others keep their slots. If a host rejoins or a UAV is
    reported, the timeslot's scheduling begins again, with everyone renewing first.
    """

    world: LiveWorld
    _recorder: LiveRecorder
    _conductor: LiveConductor

    def __init__(
        self,
        world: LiveWorld,
        engine: Engine,
        store: Store,
        around: Surroundings,
        observers: Sequence[Observer] = (),
    ) -> None:
        self._around, scenario = around, world.scenario
        self._state: dict[str, Any] = store.get(STATE)
        round_s = scenario.serve.round_s or world.demand.step_s
        self._clock = WallClock(self._state.get("epoch_s", 0.0), round_s, scenario.time.timeslots)
        super().__init__(world, engine, store, observers)
        self._own_host = self._homes.host_of[AUCTIONEER]
        self._leases = Leases(world, self._conductor, self._homes.host_of, store, around.work)
        if "clients" in self._state:
            around.clients.restore(self._state["clients"])
            world.seats = {user: (provider, site) for user, provider, site in self._state["seats"]}
        self._up_since_s = 0.0
        self._demand = Counter[str]()
        """The most clients that each cell has had at once in this timeslot."""

    def stop(self) -> None:
        """Providers and clients are told that there are no more slots. The round stays open."""
        self._store.db.rollback()
        self._around.clients.tell_slots(dict.fromkeys(self._around.clients.members()))
        self._conductor.stop()
        self._emit(Ended(broke_off=True))

    def _staff(self) -> tuple[LiveRecorder, LiveConductor]:
        network = self.world.scenario.network
        patience_s = min(network.lost_after_s, max(_LEAST_PATIENCE_S, self._clock.timeslot_s))
        recorder = LiveRecorder(self._store, self.world, self._engine, self._before_commit)
        network = network.model_copy(update={"lost_after_s": patience_s})
        conductor = LiveConductor(self._engine, self._homes.actors_in, self._setups.first, recorder, network)
        recorder.on_note, conductor.on_stuck = self._around.note, self._around.restart_own_host
        return recorder, conductor

    def _rounds(self) -> Script:
        yield "open"
        unfinished = self._state.get("round")
        self._store.forget_after(unfinished["number"] if unfinished else self.world.round)
        with self._conductor.allowing(_START_S):
            self._enrol()
        self._conductor.is_starting, self._up_since_s = False, self._around.now_s()
        self._clock = self._clock._replace(epoch_s=self._clock.epoch_s or self._up_since_s)
        while True:
            if unfinished:
                self._take_up(unfinished)
            else:
                yield from self._market(self._next_round())
            self._around.publish(
                schedule_of(self._clock, self.world.round, self._recorder.awards, self._orders)
            )
            self._begin("scheduling")
            while self.world.timeslot < self._clock.timeslots:
                yield "advance"
                self._timeslot(reopen=bool(unfinished))
                unfinished = None
            record_end(self._store, self.world)
            self._save(None)
            self._close_round()
            drop_old_rounds(self._store, self.world.scenario.serve.keep_rounds)
            yield "open"

    def _next_round(self) -> int:
        now_s = self._around.now_s()
        number = max(self.world.round + 1, self._clock.round_at(now_s))
        if (early_s := self._clock.after(number, 0) - now_s) > _JITTER_S:
            self._clock = self._clock._replace(epoch_s=self._clock.epoch_s - early_s)
            self._up_since_s = min(self._up_since_s, now_s)
            self._around.note(f"the wall clock was set back by {early_s:,.0f} s, and the rounds follow it")
        return number

    def _open(self, number: int) -> Scene:
        scene = self.scene = self.world.open(number)
        self._opening = scene.opening
        into_s = self._around.now_s() - self._clock.after(number, 0)
        self._conductor.round_began_at = self._engine.wire.now() - min(max(0.0, into_s), self._clock.round_s)
        return scene

    def _market(self, number: int) -> Script:
        """A contract is on the disk before any dispatcher hears of it, and then the round is never void."""
        world, recorder = self.world, self._recorder
        late_s = self._around.now_s() - self._clock.after(number, 0)
        # A device that holds a step up must not be able to call the next market off.
        excused_s = (
            _JITTER_S if self._clock.after(number, 0) < self._up_since_s else 2 * self._conductor.limit_s
        )
        recorder.open_round(self._open(number))
        record_start(self._store, world)
        self._enrol()
        self._begin("market")
        self._play("open", self._opening)
        yield from self._step("bid")
        with recorder.all_or_nothing():
            if late_s > max(excused_s, self._clock.timeslot_s / 2) and world.scenario.parts.auction.trades:
                recorder.on_event(AUCTIONEER, f"held no market, since the round began {late_s:,.0f} s ago")
                recorder.note_absent({AUCTIONEER}, 0)
            else:
                with self._conductor.allowing(min(_MOST_CLEARING_S, self._clock.round_s / 2)):
                    yield from self._step("clear")
                yield from self._step("sign")
            recorder.note_absent(self._absent(), 0)
            recorder.note_back(self._absent(), 1)
            self._carry_out()
            record_ways(self._store, world)
            self._save_round()

    def _take_up(self, state: dict[str, Any]) -> None:
        self._recorder.restore_round(self._open(state["number"]), state["record"], state["world"]["timeslot"])
        self._carry_out()
        self.world.restore_round(state["world"])
        self._recorder.on_event("the service", "started again")

    def _carry_out(self) -> None:
        """Nobody knows the real traffic, so it is taken to be as expected."""
        self._orders = dict(sorted(self._recorder.orders.items()))
        self.world.carry_out(self._orders, as_expected=True)

    def _timeslot(self, reopen: bool) -> None:
        world, recorder, conductor = self.world, self._recorder, self._conductor
        world.timeslot += 1
        end_s = self._clock.after(world.round, world.timeslot)
        # One that is long past went by while the service was cut off or suspended.
        long_ago_s = self._around.now_s() - max(conductor.limit_s, self._clock.timeslot_s)
        was_down, seats = end_s < max(self._up_since_s, long_ago_s), world.seats
        # Should the wall clock be set back, no timeslot lasts longer for it.
        until = self._engine.wire.now() + min(end_s - self._around.now_s(), self._clock.timeslot_s)
        self._demand.clear()
        conductor.begin_timeslot()
        recorder.open_timeslot(self._look(was_down))
        self._start_scheduling(reopen)
        while not was_down:
            self._grant_slots()
            if not self._wait_for_news(until):
                break
            self._follow_news()
        self._close_timeslot(counts=not was_down)
        if was_down:
            world.seats = seats
        if world.timeslot < self._clock.timeslots:
            self._save_round()
            recorder.commit()

    def _look(self, was_down: bool = False) -> Scene:
        world, clients = self.world, self._around.clients
        world.members, world.reports = {} if was_down else clients.members(), clients.reports
        scene = self.scene = world.look()
        self._demand |= Counter(scene.tasks)
        return scene

    def _start_scheduling(self, reopen: bool) -> None:
        assert self.scene
        if reopen or self._conductor.can_invite:
            self._recorder.note_absent(self._absent(), self.world.timeslot)
            self._recorder.time_interactions()
            self._enrol()
            self._recorder.note_back(self._absent(), self.world.timeslot)
            self._play("open", {**self._opening, **self.world.clocks()})
        self._play("advance", self.world.on_station(self.scene))
        self._play("arrive", self.world.arrivals(self.scene))
        self._play("pass")

    def _wait_for_news(self, until: float) -> bool:
        """False if the timeslot ended first. Meanwhile the views are kept fresh."""
        now = self._engine.wire.now
        while now() < until and not self._conductor.wait(min(until - now(), _REFRESH_S), self._has_news):
            if now() < until:
                self._leases.count_tasks()
                self._recorder.commit()
        return now() < until

    def _has_news(self) -> bool:
        world, clients, conductor = self.world, self._around.clients, self._conductor
        reported = world.scenario.serve.waits_for_reports and clients.reports != world.reports
        return (
            reported
            or conductor.missing != self._missing
            or conductor.can_invite
            or clients.members() != world.members
        )

    def _follow_news(self) -> None:
        before, now = self.scene, self._look()
        assert before
        if self._conductor.can_invite or now.stations != before.stations:
            self._play("tally")
            self._start_scheduling(reopen=False)
        elif changes := self.world.changes(before, now):
            self._play("arrive", changes)

    def _grant_slots(self) -> None:
        """While the users' groups are away, everyone keeps what it has."""
        assert self.scene
        scene, providers = self.scene, self._count("count")
        self._missing = self._conductor.missing
        if self._own_host not in self._missing:
            sites = {es.id: es.id for es in self.world.servers} | {**scene.stations}
            providers = {user: own for user, own in providers.items() if own in sites}
            self.world.remember(providers)
            self._around.clients.tell_slots(self._leases.grant(providers))
            self._save(self._state.get("round"))
            self._recorder.commit()

    def _close_timeslot(self, counts: bool) -> None:
        assert self.scene
        world, recorder = self.world, self._recorder
        self._leases.count_tasks()
        if counts:
            self._play("arrive", world.count(self._demand))
        self._count("tally" if world.timeslot < self._clock.timeslots else "report")
        recorder.note_scene(world, self.scene, self._demand)
        seats = world.seats
        world.note_providers(recorder.close_timeslot(self._absent()))
        if self._own_host in self._conductor.missing:
            world.seats = seats

    def _count(self, step: StepName) -> dict[int, str]:
        log = self._recorder.scheduling
        assert log
        log.forget_counts()
        # A loss meanwhile sets users moving again. A device that keeps talking must not keep this going.
        while True:
            missing = self._conductor.missing
            self._play(step)
            if self._conductor.missing == missing:
                return log.agreed(self._absent())

    def _play(self, name: StepName, briefs: Mapping[str, Brief] | None = None) -> bool:
        stirred = super()._play(name, briefs)
        while host := self._silent_device():
            self._conductor.put_out(host, "it left a request unanswered")
        return stirred

    def _silent_device(self) -> str | None:
        assert self.scene
        requests, devices = self._recorder.unanswered(self._own_host), self._engine.devices
        return silent_device(requests, self._homes.host_of, devices, self._absent(), self.scene.stations)

    def _enrol(self) -> None:
        self._setups.states = self._checkpoint.actors
        self._conductor.enrol()
        self._leases.prepare(self._own_host)

    def _save_round(self) -> None:
        record = self._recorder.save_round(self._orders)
        self._save({"number": self.world.round, "world": self.world.save_round(), "record": record})

    def _save(self, open_round: dict[str, Any] | None) -> None:
        seats = [[user, *own] for user, own in self.world.seats.items()]
        self._state |= {
            "epoch_s": self._clock.epoch_s,
            "round": open_round,
            "clients": self._around.clients.save(),
            "seats": seats,
        }
        self._store.put(STATE, self._state)

    def _kept_states(self, saved: Mapping[str, str]) -> Mapping[str, str]:
        """An ES that is away keeps the history that it had."""
        return {**self._checkpoint.actors, **saved}

    def _check(self, number: int) -> Findings:
        try:
            return super()._check(number)
        except sqlite3.Error:
            raise
        except Exception as error:
            return Findings(
                {}, [f"what devices reported could not be checked ({type(error).__name__}: {error})"], []
            )

    def _emit(self, event: Event) -> None:
        try:
            super()._emit(event)
        except (ValueError, LookupError, ArithmeticError) as error:
            self._recorder.on_event("a viewer", f"failed: {type(error).__name__}")

"""A run, and the script of its rounds."""

import sqlite3
from collections.abc import Generator, Mapping, Sequence
from contextlib import suppress
from types import TracebackType
from typing import Any, Self

from ...actors.profiles import AUCTIONEER
from ...actors.steps import Brief, StepName
from ..checker.check import Checker
from ..checker.findings import Findings
from ..engines.engine import Engine
from ..store.store import Store
from ..world.scene import Scene
from ..world.timed.world import TimedWorld
from ..world.world import World
from .checkpoint import Checkpoint, drop_actor_states, read_checkpoint, write_checkpoint
from .conductor import Conductor
from .events import Committing, Ended, Ending, Event, Observer, RoundEnded, RunStatus, StageBegan
from .execution import Execution
from .homes import Homes
from .movements import record_end, record_start, record_ways
from .recorder import Recorder
from .setups import Setups
from .workloads import Workloads

Script = Generator[StepName, None, None]
"""Yields the name of each step just before it plays it."""


class Run:
    """Plays a world on an engine into a store, one step at a time. Nothing happens between two calls.

        with Run(world, engine, store) as run:
            while run.next_step:
                run.step()

    It goes on from the state that the store has of its last finished round. Each round is settled, checked
    and committed with its last step, and one that fails its check is the last. Leaving the block stops the
    hosts, and may be done after any step. With `work`, the users' tasks really run once they have settled.
    """

    def __init__(
        self,
        world: World,
        engine: Engine,
        store: Store,
        observers: Sequence[Observer] = (),
        work: Workloads | None = None,
    ) -> None:
        self.world, self._engine, self._store, self._observers = world, engine, store, observers
        self.scene: Scene | None = None
        """The round or the timeslot under way, or the last one."""
        self.last_round: RoundEnded | None = None
        finished = store.finished_rounds()
        self._checkpoint = read_checkpoint(store, finished)
        world.restore(finished, self._checkpoint.world)
        self._homes = Homes(engine.hosts, world.kinds, engine.devices)
        self._setups = Setups(world, self._homes, engine.retry_s)
        self._recorder, self._conductor = self._staff()
        self.checker = Checker(store.db)
        self._execution = Execution(world, self._conductor, self._homes, store, work) if work else None
        self._stage, self._in_turns = "", world.scenario.parts.scheduler.in_turns
        self._script = self._rounds()
        self.next_step: StepName | None = next(self._script, None)
        """None once the run is over."""
        store.commit()

    def _staff(self) -> tuple[Recorder, Conductor]:
        recorder = Recorder(self._store, self.world, self._engine, self._before_commit)
        network = self.world.scenario.network
        return recorder, Conductor(self._engine, self._homes.actors_in, self._setups.first, recorder, network)

    def step(self) -> None:
        self.next_step = None  # An error ends the script.
        self.next_step = next(self._script, None)

    def interject(self, after_s: float, briefs: Mapping[str, Brief]) -> None:
        """Before `pass`: let users move for this long, and then show actors that the world has changed.

        The checker judges the round's end by the scene, so the changes must end at the scene's state.
        """
        if self.next_step != "pass" or self.world.scenario.is_timed:
            raise ValueError(
                f"the world can change only before a snapshot's step 'pass', not {self.next_step!r}"
            )
        messages = self._recorder.messages
        span_s = self._conductor.let_run(after_s)
        self._recorder.end_step(self._stage, "pass", span_s, self._recorder.messages - messages)
        self._arrive(briefs)

    def play_round(self) -> RoundEnded | None:
        """Step to the end of the round under way, or through the next one. None if the run was over."""
        before = self.last_round
        while self.next_step and self.last_round is before:
            self.step()
        return None if self.last_round is before else self.last_round

    def play(self) -> None:
        while self.next_step:
            self.step()

    def host_of(self, actor: str) -> str | None:
        """None while that host is given up."""
        host = self._homes.host_of[actor]
        return None if host in self._conductor.missing else host

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        self.next_step, ended = None, False
        try:
            if kind is None:
                self._stop()
                ended = True
        finally:
            # If it was the store that failed, observers that read it can say nothing more.
            with suppress(sqlite3.Error):
                self._store.db.rollback()
                self._emit(Ended(broke_off=not ended))

    def _rounds(self) -> Script:
        while self.world.round < self.world.scenario.rounds:
            yield from self._round()
            if self.last_round and self.last_round.violations:
                return

    def _round(self) -> Script:
        yield "open"
        self._stage = "enrolling hosts"
        scene = self.scene = self.world.advance()
        self._recorder.open_round(scene)
        if timed := self.world if isinstance(self.world, TimedWorld) else None:
            record_start(self._store, timed)
        self._enrol()
        self._begin("market")
        self._play("open", scene.opening)
        yield from self._step("bid", scene.before_bidding())
        yield from self._step("clear")
        yield from self._step("sign")
        yield from self._timeslots(timed) if timed else self._snapshot(scene)
        self._close_round()

    def _snapshot(self, scene: Scene) -> Script:
        yield "arrive"
        self._begin("scheduling")
        if self._in_turns:
            self._play("arrive", scene.arrivals())
        else:
            self._arrive(scene.arrivals())
        yield from self._settle_users("report")
        self._end_timeslot()

    def _timeslots(self, world: TimedWorld) -> Script:
        world.carry_out(dict(sorted(self._recorder.orders.items())))
        record_ways(self._store, world)
        for left in reversed(range(world.scenario.time.timeslots)):
            yield "advance"
            if not world.timeslot:
                self._begin("scheduling")
            scene = self.scene = self._next_timeslot(world)
            self._recorder.open_timeslot(scene)
            self._play("advance", scene.on_station())
            yield from self._step("arrive", scene.arrivals())
            yield from self._settle_users("tally" if left else "report")
            world.note_providers(self._end_timeslot())
        record_end(self._store, world)

    def _next_timeslot(self, world: TimedWorld) -> Scene:
        return world.next_timeslot()

    def _end_timeslot(self) -> Mapping[int, str]:
        """Returns the provider of each user who has one."""
        return self._recorder.close_timeslot(self._absent())

    def _settle_users(self, last_step: StepName) -> Script:
        yield from self._gather("pass") if self._in_turns else self._step("pass")
        if self._execution:
            yield from self._gather("count")
            self._execute(self._execution)
        yield from self._gather(last_step)

    def _gather(self, step: StepName) -> Script:
        # A loss while the outcome is gathered sets users moving again. Turns go on while anybody takes one.
        while (yield from self._step(step)):
            pass

    def _execute(self, execution: Execution) -> None:
        assert self.scene and self._recorder.scheduling
        self._begin("execution")
        execution.play(self.scene, self._recorder.scheduling.agreed(self._absent()))
        self._stage = "scheduling"

    def _absent(self) -> set[str]:
        return {actor for host in self._conductor.missing for actor in self._homes.actors_in[host]}

    def _arrive(self, briefs: Mapping[str, Brief]) -> None:
        """Nobody waits for this step. All that it sets off belongs to the `pass` that follows."""
        at_s = self._conductor.tell(self.world.round, "arrive", briefs)
        self._recorder.end_step(self._stage, "arrive", (at_s, at_s), 0)

    def _step(
        self, name: StepName, briefs: Mapping[str, Brief] | None = None
    ) -> Generator[StepName, None, bool]:
        yield name
        return self._play(name, briefs)

    def _play(self, name: StepName, briefs: Mapping[str, Brief] | None = None) -> bool:
        """Returns whether a message was sent or a host was lost."""
        recorder, conductor = self._recorder, self._conductor
        messages, missing = recorder.messages, conductor.missing
        span_s = conductor.step(self.world.round, name, briefs or {})
        while self._engine.events:
            recorder.on_event(*self._engine.events.pop(0))
        recorder.end_step(self._stage, name, span_s, recorder.messages - messages)
        return recorder.messages > messages or conductor.missing != missing

    def _enrol(self) -> None:
        conductor, network, saved = self._conductor, self._engine.checkpoints, self._checkpoint.network
        self._setups.states = self._checkpoint.actors
        if network and saved and network.restore(self.world.round, saved):
            self._homes.put_auctioneer(saved["auctioneer"])
            conductor.start_over(network, saved["away"])
        conductor.enrol()
        # Its new host can be lost while it moves in.
        while host := self._homes.move_auctioneer(conductor.missing):
            self._recorder.on_event(AUCTIONEER, f"moved to {host}")
            conductor.set_up(self._setups.after_move)

    def _begin(self, stage: str) -> None:
        self._stage = stage
        self._recorder.commit()
        self._emit(StageBegan(self.world.round, stage))
        self._engine.on_stage(self.world.round, stage)

    def _close_round(self) -> None:
        recorder, conductor, number = self._recorder, self._conductor, self.world.round
        absent = sorted(self._absent())
        network = self._save_network()
        recorder.note_traffic(conductor.traffic)
        states = recorder.close_round(set(absent))
        self._checkpoint = Checkpoint(self.world.save(), self._kept_states(states), network)
        drop_actor_states(self._store, self._outdated_round())
        write_checkpoint(self._store, number, self._checkpoint)
        findings = self._check(number)
        self._stage = ""
        recorder.finish_round(findings)
        self.last_round = RoundEnded(number, absent, findings.figures, findings.violations)
        self._emit(self.last_round)

    def _outdated_round(self) -> int:
        """The one whose checkpoint is of no more use once the present round is committed."""
        return self._store.finished_rounds()

    def _kept_states(self, saved: Mapping[str, str]) -> Mapping[str, str]:
        return saved

    def _check(self, number: int) -> Findings:
        return self.checker.check(number)

    def _save_network(self) -> dict[str, Any] | None:
        if self._engine.checkpoints is None:
            return None
        self._conductor.stop()  # Whatever is published later would belong to no round.
        away, auctioneer = dict(self._conductor.why_away), self._homes.host_of[AUCTIONEER]
        return self._engine.checkpoints.save() | {"away": away, "auctioneer": auctioneer}

    def _stop(self) -> None:
        self._conductor.stop()
        self._put_status()
        self._emit(Ending())
        self._recorder.note_traffic(self._conductor.traffic)
        self._put_status()
        self._store.commit()

    def _before_commit(self) -> None:
        status = self._put_status()
        if self._observers:
            self._emit(Committing(status, self._conductor.bytes_per_s))
            self._put_status()  # An observer may have published, which counts.

    def _put_status(self) -> RunStatus:
        unnoted = self._recorder.unnoted(self._conductor.traffic)
        status = RunStatus(self.world.round, self._stage, self._conductor.missing, unnoted)
        self._store.put("status", status._asdict())
        return status

    def _emit(self, event: Event) -> None:
        for observer in self._observers:
            observer(event)

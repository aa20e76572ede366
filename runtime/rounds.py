"""The steps of a trading round, in order."""

from collections.abc import Callable, Mapping

from ..actors.cues import Brief, StepName
from ..edge.frames import Setup
from .checker.check import Checker
from .conductor import Conductor
from .engines.engine import Engine
from .store.recorder import Recorder
from .store.store import Store
from .watch.beacon import Beacon, Status
from .world.arrivals import Crowd, draw_peaks
from .world.profiles import Profiles
from .world.world import World

Progress = Callable[[str], None]


class Rounds:
    def __init__(
        self, world: World, engine: Engine, store: Store, progress: Progress, beacon: Beacon | None = None
    ) -> None:
        self._world, self._engine, self._progress = world, engine, progress
        self._profiles, self._crowd = Profiles(world), Crowd(world)
        self._homes = {actor: host for host, actors in engine.hosts.items() for actor in actors}
        self._recorder = Recorder(store, world, engine.hosts)
        self._checker = Checker(store.db)
        lost_after_s = world.scenario.network.lost_after_s
        self._conductor = Conductor(
            engine.wire, engine.hosts, self._recorder, engine.overhead, engine.retry_s, lost_after_s
        )
        self._first = True
        self._number, self._stage = store.finished_rounds(), ""
        if beacon:
            self._recorder.before_commit = lambda: beacon.note(self.status)

    def play(self, number: int) -> list[str]:
        """Play, record and check one round. Returns what the checker found wrong with it."""
        world, recorder, engine = self._world, self._recorder, self._engine
        self._number, self._stage = number, "enrolling hosts"
        # Both are drawn now, but an actor sees its part only at the step at which it happens.
        peaks, visitors = draw_peaks(world, number), self._crowd.draw(number)
        recorder.open_round(number, peaks, visitors)
        self._enrol()

        self._begin("market")
        self._step("open")
        self._step("bid", peaks)
        self._step("clear")
        self._step("sign")
        self._begin("scheduling")
        self._step("arrive", self._crowd.briefs(visitors))
        converged = self._schedule()

        recorder.note_traffic(self._conductor.traffic)
        recorder.close_round({a for host in self._conductor.missing for a in engine.hosts[host]}, converged)
        figures, violations = self._checker.check(number)
        self._stage = ""
        recorder.finish_round(figures, violations)
        return violations

    def stop(self) -> None:
        self._conductor.stop()
        # From here on nothing more may be published that the count would miss.
        self._recorder.before_commit = lambda: None
        self._recorder.note_traffic(self._conductor.traffic)

    def status(self) -> Status:
        unnoted = self._recorder.unnoted(self._conductor.traffic)
        return Status(self._number, self._stage, self._conductor.missing, unnoted)

    def _enrol(self) -> None:
        first, self._first = self._first, False
        lost_after_s = self._world.scenario.network.lost_after_s
        # A host that is still away should cost later rounds little time.
        back = self._conductor.enrol(self._setup, lost_after_s if first else lost_after_s / 8)
        for host in self._conductor.missing if first else back:
            self._recorder.on_event(host, "never answered" if first else "rejoined")

    def _setup(self, host: str) -> Setup:
        actors = self._engine.hosts[host]
        forecasts = any(self._world.kinds[actor] == "es" for actor in actors)
        return Setup.model_construct(
            type="setup",
            profiles=self._profiles.of(actors, self._number),
            homes=self._homes,
            model=self._world.model if forecasts else None,
            retry_s=self._engine.retry_s,
        )

    def _schedule(self) -> bool:
        """Passes go on until one has no message. A loss while the outcome is gathered reopens them."""
        passes_left = self._world.scenario.scheduling.max_passes
        while True:
            quiet = False
            while passes_left and not quiet:
                passes_left -= 1
                quiet = not self._step("pass")
            if not self._step("report"):
                return quiet

    def _begin(self, stage: str) -> None:
        self._stage = stage
        self._recorder.commit()
        self._progress(f"round {self._number} of {self._world.scenario.rounds}: {stage}")
        self._engine.on_stage(self._number, stage)

    def _step(self, name: StepName, briefs: Mapping[str, Brief] | None = None) -> bool:
        """Returns whether a message was sent or a host was lost."""
        recorder, conductor = self._recorder, self._conductor
        messages, missing = recorder.messages, conductor.missing
        span_s = conductor.step(self._number, name, briefs or {})
        while self._engine.events:
            recorder.on_event(*self._engine.events.pop(0))
        recorder.end_step(self._stage, name, span_s, recorder.messages - messages)
        return recorder.messages > messages or conductor.missing != missing

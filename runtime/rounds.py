"""The steps of a trading round, in order."""

from collections.abc import Callable, Mapping
from hashlib import sha256

from ..actors.cues import Brief, StepName
from ..actors.profiles import AUCTIONEER
from ..edge.frames import Setup
from .absences import some_of
from .checker.check import Checker
from .conductor import Conductor
from .engines.engine import Engine
from .homes import Homes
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
        self._homes = Homes(engine.hosts, world.kinds, engine.devices)
        self._recorder = Recorder(store, world, engine.hosts)
        self._checker = Checker(store.db)
        self._conductor = Conductor(
            engine, self._homes.actors_in, self._first_setup, self._recorder, world.scenario.network
        )
        self._absent: list[str] = []
        self._number, self._stage = store.finished_rounds(), ""
        if beacon:
            self._recorder.before_commit = lambda: beacon.note(self.status, self._conductor.bytes_per_s)

    def play(self, number: int) -> list[str]:
        """Play, record and check one round. Returns what the checker found wrong with it."""
        world, recorder = self._world, self._recorder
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

        self.note_traffic()
        absent = sorted(actor for host in self._conductor.missing for actor in self._homes.actors_in[host])
        if absent and absent != self._absent:
            self._progress(f"note: round {number} ended without {some_of(absent)}")
        self._absent = absent
        recorder.close_round(set(absent), converged)
        figures, violations = self._checker.check(number)
        self._stage = ""
        recorder.finish_round(figures, violations)
        return violations

    def stop(self) -> None:
        self._conductor.stop()
        # From here on nothing more may be published that the count would miss.
        self._recorder.before_commit = lambda: None
        self.note_traffic()

    def note_traffic(self) -> None:
        self._recorder.note_traffic(self._conductor.traffic)

    def status(self) -> Status:
        unnoted = self._recorder.unnoted(self._conductor.traffic)
        return Status(self._number, self._stage, self._conductor.missing, unnoted)

    def _enrol(self) -> None:
        conductor = self._conductor
        conductor.enrol()
        # Its new host can be lost while it moves in.
        while host := self._homes.move_auctioneer(conductor.missing):
            self._recorder.on_event(AUCTIONEER, f"moved to {host}")
            conductor.set_up(self._news_of_auctioneer)

    def _first_setup(self, host: str, its_model_sha256: str | None) -> Setup:
        actors = self._homes.actors_in[host]
        setup = self._setup(actors, self._homes.host_of)
        if self._world.model and any(self._world.kinds[actor] == "es" for actor in actors):
            wanted = sha256(self._world.model).hexdigest()
            model = None if its_model_sha256 == wanted else self._world.model
            return setup.model_copy(update={"model": model, "model_sha256": wanted})
        return setup

    def _news_of_auctioneer(self, host: str) -> Setup:
        home = self._homes.host_of[AUCTIONEER]
        return self._setup([AUCTIONEER] * (host == home), {AUCTIONEER: home})

    def _setup(self, actors: list[str], homes: Mapping[str, str]) -> Setup:
        profiles, retry_s = self._profiles.of(actors, self._number), self._engine.retry_s
        return Setup.model_construct(profiles=profiles, homes=dict(homes), model=None, retry_s=retry_s)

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

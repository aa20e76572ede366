"""The rounds of one region: those of any run, with barriers and exchanges where they touch the neighbours."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from ...actors.steps import Brief, StepName
from ..checker.findings import Findings
from ..engines.engine import Engine
from ..rounds.conductor import Conductor
from ..rounds.recorder import Recorder
from ..rounds.run import Run, Script
from ..store.store import Store
from ..store.tallies import KindSums, signalling_by_kind, tallies_for_root
from ..world.regions.worlds import RegionalTimedWorld, RegionalWorld
from ..world.scene import Scene
from ..world.timed.world import TimedWorld
from .conductor import RegionConductor
from .line import Line, Parcels
from .protocol import Begin, Finished, Peer, Progress, WriteOff
from .recorder import Dossier, RegionRecorder

_ALONE = ("open", "bid", "clear")
"""No letter crosses a border before the step after these has ended everywhere."""
_PROGRESS_EVERY_S = 1.0

Post = Callable[[tuple[int, int], list[tuple[Peer, Any]]], None]
"""Delivers parcels for a barrier. It returns once each has arrived, or its region is dead."""


class RegionRun(Run):
    world: RegionalWorld | RegionalTimedWorld
    _recorder: RegionRecorder
    _conductor: RegionConductor

    def __init__(
        self, world: RegionalWorld | RegionalTimedWorld, engine: Engine, store: Store, line: Line, post: Post
    ) -> None:
        self._line, self._post = line, post
        self._sites_reached: dict[int, set[str]] = {}
        self._dossiers: list[Dossier] = []
        super().__init__(world, engine, store)

    def play_as_ordered(self, order: Begin | WriteOff) -> Finished:
        """One round, to its commit."""
        self._conductor.take_up(order)
        first_id = self._summed_id = self._recorder.messages
        self._sums: KindSums = {}
        self._told = "", 0.0
        self.play_round()
        db, number = self._store.db, self.world.round

        def rows(columns: str, table: str) -> list[Any]:
            return list(map(tuple, db.execute(f"SELECT {columns} FROM {table} WHERE round = ?", (number,))))

        return Finished(
            self._findings._replace(outcomes=[]),
            [own for (own,) in rows("converged", "timeslots" if self.world.scenario.is_timed else "rounds")],
            signalling_by_kind(db, first_id),
            tallies_for_root(db, number, self.world.scenario.time.timeslots),
            rows("stage, name, start_s, end_s, messages", "steps"),
            dict(rows("name, count", "traffic")),
            rows("subject, what", "events"),
        )

    def _staff(self) -> tuple[Recorder, Conductor]:
        recorder = RegionRecorder(self._store, self.world, self._engine, self._before_commit)
        hosts, network = self._homes.actors_in, self.world.scenario.network
        return recorder, RegionConductor(
            self._engine, hosts, self._setups.first, recorder, network, self._line
        )

    def _enrol(self) -> None:
        """The auctioneer has no other host to move to."""
        assert self.scene
        self._setups.states, self._conductor.together = self._checkpoint.actors, False
        self._conductor.enrol()
        self._meet(self.scene)

    def _meet(self, scene: Scene) -> None:
        self._sites_reached = self.world.region.sites_reached(scene)
        self._recorder.meet(self._sites_reached.keys())
        self._conductor.introduce(set(self._sites_reached), self._recorder.actors_of)

    def _play(self, name: StepName, briefs: Mapping[str, Brief] | None = None) -> bool:
        self._conductor.together = name not in _ALONE
        super()._play(name, briefs)
        return self._conductor.eventful

    def _next_timeslot(self, world: TimedWorld) -> Scene:
        assert isinstance(world, RegionalTimedWorld)
        self._meet(scene := world.next_timeslot())
        crossings = self._exchange(world.crossings(scene, self._sites_reached)).values()
        self._recorder.newcomers[scene.timeslot] = {
            user: provider for own in crossings for user, (provider, _) in own.providers.items()
        }
        return world.welcome(scene, crossings)

    def _gather(self, step: StepName) -> Script:
        yield from super()._gather(step)
        while step != "pass":
            dossiers = self._recorder.dossiers(self._sites_reached, ends_round=step == "report")
            self._dossiers = list(self._exchange(dossiers).values())
            if not self._conductor.eventful:
                return
            # A region was lost before its dossiers were safe, so users have left its providers.
            yield from super()._gather(step)

    def _exchange(self, parcels: Parcels) -> Parcels:
        """Straight from region to region. What a lost one had still sent is thrown away by all."""
        conductor, barrier = self._conductor, (self.world.round, self._conductor.barrier)
        present = conductor.peers.keys() - conductor.lost
        self._post(barrier, [(conductor.peers[to], own) for to, own in parcels.items() if to in present])
        conductor.wait_for_all()
        came = self._line.take_parcels(barrier)
        return {sender: own for sender, own in came.items() if sender not in conductor.lost}

    def _end_timeslot(self) -> Mapping[int, str]:
        assert self.scene
        guests = self._recorder.record_guests(self.scene, self._dossiers, self._conductor.lost)
        return {**super()._end_timeslot(), **guests}

    def _outdated_round(self) -> int:
        """The root may never finish the present round, and the run then goes on from the one before."""
        return self.world.round - 2

    def _check(self, number: int) -> Findings:
        self._findings = self.checker.check(number, self._recorder.border)
        return self._findings

    def _before_commit(self) -> None:
        super()._before_commit()
        told_stage, told_at = self._told
        if self._stage and (self._stage != told_stage or time.monotonic() - told_at > _PROGRESS_EVERY_S):
            for kind, new in signalling_by_kind(self._store.db, self._summed_id).items():
                self._sums[kind] = tuple(
                    map(sum, zip(new, self._sums.get(kind, (0,) * len(new)), strict=True))
                )
            self._summed_id, self._told = self._recorder.messages, (self._stage, time.monotonic())
            self._line.tell(Progress(self._stage, dict(self._sums)))

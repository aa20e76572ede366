"""The root of a run in regions. It begins rounds, keeps the barriers, replaces lost regions, and adds up."""

import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from ...configs.errors import InputError, Outage
from ...edge.delivery.frames import CONDUCTOR_LIFE
from ...edge.release import this_release
from ..rounds.events import Ended, Ending, Event, Observer, RoundEnded, StageBegan
from ..store.regions import region_folder, region_name
from ..store.store import Store
from ..world.regions.worlds import regional_world
from ..world.world import World
from .barrier import Barrier
from .cluster import Died
from .launch import Launch
from .protocol import (
    Begin,
    Charter,
    Failed,
    Finished,
    Lost,
    News,
    Note,
    Peer,
    Progress,
    Ready,
    Standing,
    WriteOff,
)
from .totals import RoundTotals, stored_partition

_TRIES = 3
_COMMIT_EVERY_S = 0.25
_STAGES = ("market", "scheduling")


class Root:
    """It sees no message and no task, so its work grows with the regions alone."""

    def __init__(
        self,
        world: World,
        store: Store,
        folder: Path,
        launch: Launch,
        progress: Callable[[str], None],
        observers: Sequence[Observer],
    ) -> None:
        self._world, self._store, self._folder = world, store, folder.absolute()
        self._launch, self._cluster, self._plan = launch, launch.cluster, launch.plan
        self._progress, self._observers = progress, observers
        self._partition = stored_partition(store, world)
        self._regions = self._partition.numbers
        self._new_lives = count(CONDUCTOR_LIFE + 1)
        self._lives: dict[int, int] = {}
        self._ready: dict[int, Ready] = {}
        self._deaths = Counter[int]()
        """Since the last round ended."""
        self._round: _Round | None = None

    def play(self) -> None:
        """To the last round, or to one that fails its check."""
        where = f" on {nodes} nodes" if (nodes := len(set(self._plan.values()))) > 1 else ""
        self._progress(f"starting {len(self._regions)} regions for {len(self._world.servers):,} ESs{where}")
        self._store.commit()
        broke_off = True
        try:
            for region, node in self._plan.items():
                self._start(region, node, self._store.finished_rounds())
            for number in range(self._store.finished_rounds() + 1, self._world.scenario.rounds + 1):
                if self._play_round(number).violations:
                    break
            broke_off = False
        finally:
            self._end(broke_off)

    def _start(self, region: int, node: str, finished_rounds: int) -> None:
        self._lives[region] = next(self._new_lives)
        charter = Charter(
            region=region,
            life=self._lives[region],
            run_id=self._store.get("run_id"),
            release=this_release(),
            brokers=self._launch.brokers_for(region),
            own_broker=self._launch.own_broker,
            folder=self._folder,
            root_node=self._cluster.own_node,
            finished_rounds=finished_rounds,
        )
        self._cluster.start(charter, regional_world(self._world, self._partition, region), node)

    def _play_round(self, number: int) -> RoundEnded:
        while len(self._ready) < len(self._regions):
            self._listen()
        cluster, nodes = self._cluster, {region: self._ready[region].node for region in self._regions}
        totals = RoundTotals(self._store, number, self._world.demand.time_of(number), nodes, self._emit)
        own = self._round = _Round(number, Barrier(self._lives), totals)
        peers = {n: Peer(self._lives[n], self._ready[n].broker, cluster.handle(n)) for n in self._regions}
        offsets_s = {region: cluster.clock_offset_s(region) for region in self._regions}
        began_at_s = committed_at = time.monotonic()
        for region in self._regions:
            cluster.order(region, Begin(began_at_s + offsets_s[region], peers))
        while len(totals.finished) < len(self._regions):
            self._listen()
            if time.monotonic() - committed_at > _COMMIT_EVERY_S:
                own.stalled_s, committed_at = own.stalled_s + _COMMIT_EVERY_S, time.monotonic()
                totals.commit(own.stage, own.lost)
                self._require_no_stall(own)
        ended, self._round = totals.finish(own.lost, self._partition), None
        self._deaths.clear()
        self._emit(ended)
        return ended

    def _listen(self) -> None:
        for region, news in self._cluster.listen():
            match news:
                case Died():
                    self._on_death(region, news.why)
                case Failed():
                    raise news.kind(f"in region {region}, {news.text}")
                case Note():
                    self._progress(f"{news.text} (region {region})")
                case Ready():
                    self._ready[region] = news
                case _ if self._round:
                    self._on_news(self._round, region, news)

    def _on_news(self, own: "_Round", region: int, news: News) -> None:
        if isinstance(news, Standing):
            own.stalled_s = 0.0
            if proceed := own.barrier.on_standing(region, news):
                for each in own.barrier.regions:
                    self._cluster.order(each, proceed)
        elif isinstance(news, Finished):
            own.totals.on_finished(region, news)
        elif isinstance(news, Progress) and region not in own.lost:
            own.stalled_s = 0.0
            own.totals.on_progress(region, news.stage, news.sums)
            if news.stage in _STAGES and news.stage not in own.stages:
                own.stages.append(news.stage)
                own.totals.commit(own.stage, own.lost)
                self._emit(StageBegan(own.number, news.stage))

    def _on_death(self, region: int, why: str) -> None:
        """The others go on without it. Its successor writes the round off, and takes part in the next."""
        own, self._deaths[region] = self._round, self._deaths[region] + 1
        self._ready.pop(region, None)
        if self._deaths[region] >= _TRIES:
            raise Outage(f"region {region} {why}, and has now ended {_TRIES} times within one round.")
        self._progress(f"note: {region_name(region)} {why}, and starts again")
        is_done = own is not None and region in own.totals.finished
        self._start(region, self._cluster.least_busy_node(), self._store.finished_rounds() + is_done)
        if own is None or is_done:
            return
        self._cluster.order(region, WriteOff(why))
        if region not in own.lost:
            own.lost.append(region)
            own.totals.on_loss(region)
            own.barrier.on_loss(region)
            for each in own.barrier.regions:
                self._cluster.order(each, Lost(region))

    def _require_no_stall(self, own: "_Round") -> None:
        wait_s = self._world.scenario.network.broker_wait_s
        if own.stalled_s > wait_s + self._cluster.silence_s and (pair := own.barrier.stuck_between):
            sender, receiver = pair
            raise Outage(
                f"regions {sender} and {receiver} both answer, but nothing has passed between them for "
                f"{own.stalled_s:.0f} s (network.broker_wait_s). Perhaps {self._ready[sender].node} "
                f"cannot publish at {self._ready[receiver].broker}."
            )

    def _end(self, broke_off: bool) -> None:
        self._cluster.close()
        with suppress(sqlite3.Error):  # If it was the store that failed, observers can say nothing more.
            self._store.db.rollback()
            self._emit(Ending())
            self._emit(Ended(broke_off))
        # A killed region leaves a part of its store in SQLite's log. Closing the store moves that in.
        for region in self._regions:
            with suppress(InputError, sqlite3.Error):
                Store.open(region_folder(self._folder, region), write=True).close()

    def _emit(self, event: Event) -> None:
        for observer in self._observers:
            observer(event)


class _Round:
    def __init__(self, number: int, barrier: Barrier, totals: RoundTotals) -> None:
        self.number, self.barrier, self.totals = number, barrier, totals
        self.lost: list[int] = []
        self.stages: list[str] = []
        """Those that any region has begun."""
        self.stalled_s = 0.0

    @property
    def stage(self) -> str:
        return self.stages[-1] if self.stages else "enrolling hosts"

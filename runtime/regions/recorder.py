"""Records one region, and keeps what its check needs to know of the other side of its borders."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Set
from dataclasses import replace
from typing import NamedTuple

from ...actors import facts
from ..checker.records import Border
from ..engines.engine import Engine
from ..rounds.recorder import Recorder, record_parties
from ..rounds.scheduling_log import SchedulingLog
from ..store.store import Store
from ..world.regions.worlds import RegionalTimedWorld, RegionalWorld
from ..world.scene import Scene

_ANSWERS_ABROAD = """SELECT sender, receiver, kind, count(*) FROM messages WHERE round = ? AND role = 'answer'
                     AND receiver NOT IN (SELECT id FROM actors) GROUP BY 1, 2, 3"""


class Dossier(NamedTuple):
    """What a region's actors have said that concerns one neighbour, when a timeslot ends."""

    serving: dict[str, facts.Serving]
    """Of the providers that the neighbour's users reach."""
    admissions: list[facts.Moved]
    """By those providers."""
    claims: dict[int, str]
    """Each of its users who says that it has a slot at a foreign provider, with that provider."""
    answers: dict[tuple[str, str, str], int]
    arrivals_s: dict[tuple[str, str], list[float]]
    """These two are of the whole round, and empty until its last timeslot."""


class RegionRecorder(Recorder):
    """The store gets only the region's own rows, so the regions' tables join to those of the whole.

    Guests go into a second store in memory, which lasts for one round.
    """

    def __init__(
        self,
        store: Store,
        world: RegionalWorld | RegionalTimedWorld,
        engine: Engine,
        before_commit: Callable[[], None],
    ) -> None:
        super().__init__(store, world, engine, before_commit)
        self._partition, self._own_actors = world.region.partition, world.kinds
        self._guests = Store.create(None)
        self._actors_of: dict[int, dict[str, str]] = {}
        """Of each region that has ever been a neighbour."""

    def open_round(self, scene: Scene) -> None:
        super().open_round(scene)
        self._guests.forget_until(scene.round)
        self._neighbours: set[int] = set()
        """Those of this round so far."""
        self._answers: dict[tuple[str, str, str], int] = {}
        self._absent_guests: set[str] = set()
        self.newcomers: dict[int, dict[int, str]] = {}

    @property
    def border(self) -> Border:
        return Border(self._guests.db, self._answers, self.newcomers)

    def meet(self, neighbours: Set[int]) -> None:
        """Before any message crosses to these."""
        self._neighbours |= neighbours
        for number in sorted(neighbours - self._actors_of.keys()):
            parties = self._partition.servers_in(number), self._partition.vehicles_in(number)
            record_parties(self._guests, *parties)
            self._log.meet(*parties)
            self._actors_of[number] = self._partition.actors_in(number)

    def actors_of(self, neighbour: int) -> dict[str, str]:
        return self._actors_of[neighbour]

    def dossiers(self, sites_reached: Mapping[int, Set[str]], ends_round: bool) -> dict[int, Dossier]:
        """One for each neighbour. Call it once providers and groups have said who serves whom."""
        own = self.scheduling
        assert own
        self.commit()
        answers = self._store.db.execute(_ANSWERS_ABROAD, (self._round,)).fetchall() if ends_round else []
        claims = [claim for fact in own.placed.values() for claim in fact.providers.items()]
        dossiers = {}
        for number in self._neighbours:
            theirs, sites = self._actors_of[number], sites_reached.get(number, ())
            serving = {name: fact for name, fact in own.serving.items() if fact.site in sites}
            dossiers[number] = Dossier(
                serving,
                [move for move in own.moves if move.provider in serving],
                {user: provider for user, provider in claims if provider and provider in theirs},
                {(sender, to, kind): count for sender, to, kind, count in answers if to in theirs},
                self._log.arrivals_s(theirs) if ends_round else {},
            )
        return dossiers

    def record_guests(
        self, scene: Scene, dossiers: Collection[Dossier], lost: Collection[int]
    ) -> dict[int, str]:
        """Once for each timeslot. Returns the provider of each guest who has one in this region."""
        log = SchedulingLog(self._guests, scene)
        log.record_users(replace(scene, users=list(scene.guests)))
        claims: dict[int, str] = {}
        for dossier in dossiers:
            log.serving |= dossier.serving
            for move in dossier.admissions:
                log.record("", 0.0, move)
            claims |= dossier.claims
            self._answers |= dossier.answers
            self._log.add_arrivals(dossier.arrivals_s)
        # Whether a guest and a foreign provider agree is for that provider's region to check.
        places = {user: name for name, fact in log.serving.items() for user in fact.users} | claims
        by_group: dict[str, dict[int, str | None]] = defaultdict(dict)
        for task, home, *_ in scene.guests:
            by_group[home.group][task.user] = places.get(task.user)
        log.placed = {group: facts.Placed(providers=own) for group, own in by_group.items()}

        absent = {home.group for _, home, *_ in scene.guests if self._partition.region_of[home.id] in lost}
        absent.update(*(self._actors_of.get(number, ()) for number in lost))
        newly_absent = sorted(absent - self._absent_guests)
        self._guests.add("absent", ((self._round, actor, scene.timeslot, None) for actor in newly_absent))
        self._absent_guests |= absent
        log.close(absent)
        return claims

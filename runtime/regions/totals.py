"""Writes the root store of a run in regions, which holds who exists and what the regions add up to."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path

from ..checker.findings import added_up
from ..rounds.events import Committing, Observer, RoundEnded, RunStatus
from ..rounds.recorder import record_parties
from ..store.regions import region_folder, region_name, regions_in
from ..store.store import Store
from ..store.tallies import KindSums
from ..world.entities import positions
from ..world.regions.partition import Partition, cut_into_regions
from ..world.world import World
from .protocol import Finished

_BULLETINS_BYTES_PER_S = 1e6
"""What the root's link is taken to carry. It sends nothing else by which it could measure that."""


def found_regions(store: Store, folder: Path, world: World, regions: int) -> None:
    """Cut a new run into regions, and give each an empty store."""
    partition = cut_into_regions(world.servers, world.vehicles, regions)
    store.put("scenario", world.scenario.model_dump(mode="json"))
    store.put("engine", "ray")
    store.put("ray_actors", regions)
    if world.scenario.is_timed:
        store.put("round_s", world.demand.step_s)
    record_parties(store, world.servers, world.vehicles)
    for number in partition.numbers:
        sites_m = positions(partition.servers_in(number))
        store.add("regions", [(number, *sites_m.min(axis=0).tolist(), *sites_m.max(axis=0).tolist())])
        store.add("actors", ((*own, region_name(number)) for own in partition.actors_in(number).items()))
        region_folder(folder, number).mkdir(parents=True)
        own = Store.create(region_folder(folder, number) / "run.db")
        own.commit()
        own.close()
    store.commit()


def stored_partition(store: Store, world: World) -> Partition:
    """A run goes on in the regions that it began with, however a later release would cut them."""
    numbers = {region_name(number): number for number in regions_in(store.db)}
    query = "SELECT id, host FROM actors WHERE kind IN ('es', 'vehicle')"
    return Partition(
        world.servers, world.vehicles, {own: numbers[host] for own, host in store.db.execute(query)}
    )


class RoundTotals:
    """One round in the root store. Watchers can follow it, and it counts once `finish` has committed."""

    def __init__(
        self, store: Store, number: int, time: datetime, nodes: Mapping[int, str], emit: Observer
    ) -> None:
        self._store, self._number, self._emit = store, number, emit
        self.finished: dict[int, Finished] = {}
        store.add("rounds", [(number, time.isoformat(), None, None, None)])
        store.add("region_rounds", ((number, *own, "", False, None, None) for own in nodes.items()))

    def on_progress(self, region: int, stage: str, sums: KindSums) -> None:
        db, key = self._store.db, (self._number, region)
        db.execute("UPDATE region_rounds SET stage = ? WHERE round = ? AND region = ?", (stage, *key))
        db.execute("DELETE FROM message_sums WHERE round = ? AND region = ?", key)
        self._store.add("message_sums", ((*key, *kind, *own) for kind, own in sums.items()))

    def on_loss(self, region: int) -> None:
        query = "UPDATE region_rounds SET lost = 1 WHERE round = ? AND region = ?"
        self._store.db.execute(query, (self._number, region))
        self.on_progress(region, "", {})

    def on_finished(self, region: int, finished: Finished) -> None:
        self.finished[region] = finished
        self.on_progress(region, "", finished.sums)
        self._store.db.execute(
            "UPDATE region_rounds SET figures = ?, tallies = ? WHERE round = ? AND region = ?",
            (json.dumps(finished.findings.figures), json.dumps(finished.tallies), self._number, region),
        )

    def commit(self, stage: str, lost: Collection[int]) -> None:
        status = RunStatus(self._number, stage, list(map(region_name, lost)), {})
        self._store.put("status", status._asdict())
        self._emit(Committing(status, _BULLETINS_BYTES_PER_S))
        self._store.commit()

    def finish(self, lost: Collection[int], partition: Partition) -> RoundEnded:
        store, number, parts = self._store, self._number, dict(sorted(self.finished.items()))
        findings = [own.findings for own in parts.values()]
        converged = [all(each) for each in zip(*(own.converged for own in parts.values()), strict=True)]
        for timeslot, figures in enumerate(zip(*(own.timeslots for own in findings), strict=True), 1):
            total = {key: sum(own[key] for own in figures) for key in figures[0]}
            store.add("timeslots", [(number, timeslot, converged[timeslot - 1], json.dumps(total))])
        # Regions play the same steps. Each begins and ends when the last of them gets there.
        for steps in zip(*(own.steps for region, own in parts.items() if region not in lost), strict=True):
            (stage, *_), (name, *_), starts_s, ends_s, messages = zip(*steps, strict=True)
            store.add("steps", [(number, stage, name, max(starts_s), max(ends_s), sum(messages))])
        traffic = sum((Counter(own.traffic) for own in parts.values()), Counter[str]())
        store.add("traffic", ((number, *own) for own in sorted(traffic.items())))
        events = dict.fromkeys(event for own in parts.values() for event in own.events)
        store.add("events", ((number, *event) for event in events))
        store.add("absent", ((number, actor, 1, None) for own in lost for actor in partition.actors_in(own)))

        total = added_up([own.figures for own in findings])
        violations = [
            f"in region {n}, {text}" for n, own in parts.items() for text in own.findings.violations
        ]
        store.db.execute(
            "UPDATE rounds SET converged = ?, figures = ?, violations = ? WHERE round = ?",
            (all(converged), json.dumps(total), json.dumps(violations), number),
        )
        self.commit("", ())
        return RoundEnded(number, list(map(region_name, sorted(lost))), total, violations)

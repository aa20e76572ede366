"""Under `--execute`: has each task of a timeslot run where its user settled, and verifies the results."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ...actors.actor import derive_seed
from ...edge.delivery.work_orders import Job, JobResult, Lease, WorkDone, WorkOrder
from ...edge.work.fingerprints import agree
from ...edge.work.packets import TaskError
from ..store.execution import add_payloads
from ..store.store import Store
from ..world.scene import PlacedUser, Scene
from ..world.world import World
from .conductor import Conductor
from .homes import Homes
from .speeds import in_turns, without_errors
from .workloads import Workloads


class _Batch(NamedTuple):
    """The tasks of one provider, or those that stay on one host. Each comes with its user's host."""

    host: str
    provider: str | None
    jobs: list[tuple[str, Job]]


class Execution:
    """In the model every provider has a processor to itself. So those that share a machine take turns."""

    def __init__(
        self, world: World, conductor: Conductor, homes: Homes, store: Store, work: Workloads
    ) -> None:
        self._scenario, self._conductor, self._homes = world.scenario, conductor, homes
        self._store, self._work = store, work
        store.put("workload", work.terms.workloads[0])

    def play(self, scene: Scene, providers: Mapping[int, str]) -> None:
        batches = self._batches(scene, providers)
        hosts = {host for batch in batches for host in (batch.host, *(own for own, _ in batch.jobs))}
        told = without_errors(self._work.tell(self._conductor, hosts))
        results: dict[tuple[str, int], JobResult] = {}
        for turn in in_turns((told[own.host].machine, own) for own in batches if own.host in told):
            self._order(scene, {own.host: _lease(own) for own in turn if own.provider})
            jobs = defaultdict(list)
            for host, job in (entry for own in turn for entry in own.jobs):
                jobs[host].append(job)
            most = max(len(own.jobs) for own in turn)
            answers = self._order(
                scene, {host: WorkOrder(jobs=tuple(own), at_once=most) for host, own in jobs.items()}
            )
            results |= {(host, own.user): own for host, answer in answers.items() for own in answer.results}
        self._order(scene, dict.fromkeys(hosts, WorkOrder(leases={})))
        rows = (
            (
                scene.round,
                scene.timeslot,
                job.user,
                own.provider,
                own.host,
                *self._verdict(job, results.get((host, job.user))),
                None,
            )
            for own in batches
            for host, job in own.jobs
        )
        self._store.add("executions", rows)

    def _batches(self, scene: Scene, providers: Mapping[int, str]) -> list[_Batch]:
        host_of, batches = self._homes.host_of, dict[tuple[str, str | None], _Batch]()
        for user in scene.users:
            own, provider = host_of[user.home.group], providers.get(user.task.user)
            key = host_of[provider] if provider else own, provider
            batch = batches.setdefault(key, _Batch(*key, []))
            batch.jobs.append((own, self._job(scene, user, batch.host if provider else None)))
        return list(batches.values())

    def _job(self, scene: Scene, user: PlacedUser, host: str | None) -> Job:
        task, scale = user.task, self._scenario.work.scale
        return Job(
            user=task.user,
            host=host,
            size_bytes=int(scale * task.data_bits / 8),
            cycles=round(scale * task.cycles),
            seed=derive_seed(self._scenario.seed, "input", scene.round, scene.timeslot, task.user) >> 10,
        )

    def _order(self, scene: Scene, orders: Mapping[str, WorkOrder]) -> Mapping[str, WorkDone]:
        answers = without_errors(self._conductor.order(orders))
        add_payloads(self._store, scene.round, (own for answer in answers.values() for own in answer.counts))
        return answers

    def _verdict(self, job: Job, result: JobResult | None) -> tuple[object, ...]:
        if result is None:
            return "failed", None, None, None, "its host or its provider's was lost."
        timing = result.latency_s, result.run_s, result.size_bytes
        if result.fingerprint is None:
            return "failed", *timing, result.error or "it has no result."
        true = self._work.true_result(job)
        if isinstance(true, TaskError):
            return "failed", *timing, f"its result cannot be verified, since on this machine: {true}"
        return "done" if agree(result.fingerprint, true) else "wrong", *timing, None


def _lease(batch: _Batch) -> WorkOrder:
    holders = tuple((host, job.user) for host, job in batch.jobs)
    return WorkOrder(leases={str(batch.provider): Lease(slots=len(holders), holders=holders)}, warm_up=True)


def add_modelled_latencies(
    store: Store, number: int, outcomes: Iterable[Sequence[Any]], scale: float
) -> None:
    """`outcomes` are rows of that table."""
    if ran := store.db.execute(
        "SELECT rowid, timeslot, user FROM executions WHERE round = ?", (number,)
    ).fetchall():
        latencies_s = {(row[-1], row[1]): scale * row[2] for row in outcomes}
        values = [(latencies_s.get((timeslot, user)), key) for key, timeslot, user in ran]
        store.db.executemany("UPDATE executions SET modelled_s = ? WHERE rowid = ?", values)

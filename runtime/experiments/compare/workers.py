"""Plays worlds on the in-memory engine, in this process or as Ray tasks. Only a world decides its result."""

import gc
from collections.abc import Callable, Generator, Iterable
from typing import Any, NamedTuple

from ....configs.errors import InputError, RunError
from ....configs.scenario import Scenario
from ....edge.release import other_release, this_release
from ...engines.ray.capacity import megabytes
from ...engines.ray.preload import Preload, preload_for
from ...engines.ray.session import node_capacities
from ...rounds.simulate import simulated
from ...rounds.stoppable import stoppably
from ...store.summary import summarise
from ...world.plugins import require_plugins
from ...world.world import World
from .latency import count_latencies
from .ledger import Played

Finished = Generator[tuple[str, Played], None, None]
"""The identity and the result of each job."""
_WORKER_BYTES = 160_000_000
"""The private memory of a Ray worker that plays a small scenario."""
_WITHOUT_RAY = "--workers 1 needs no Ray, and less memory."


class Job(NamedTuple):
    """One run of a comparison. Its `title` names it in errors."""

    identity: str
    title: str
    world: World
    """With its files read, because a worker may have no access to them."""


def preload(scenarios: Iterable[Scenario]) -> Preload:
    """What the workers of a private cluster should have loaded when they start."""
    return preload_for(scenarios, __name__)


def play_here(jobs: Iterable[Job]) -> Finished:
    return ((job.identity, _play(job.title, job.world)) for job in jobs)


def play_on_ray(ray: Any, jobs: Iterable[Job], workers: int | None, note: Callable[[str], None]) -> Finished:
    """Results in the order in which they finish. A killed job is played again, with fewer beside it."""
    cpus = int(ray.cluster_resources().get("CPU", 0))
    # Ray counts a node with under one CPU as having none. If all are such, tasks must claim none.
    task = ray.remote(num_cpus=min(1, cpus))(_play_on_worker)
    at_once = _at_once(ray, min(workers or cpus, cpus) or 1, note)
    fresh, again = iter(jobs), list[Job]()
    running: dict[Any, tuple[Job, int]] = {}

    def start_more() -> None:
        # Where every CPU is ours, a second job for each waits in Ray, so no worker waits for this process.
        room = 2 * cpus if at_once == cpus else at_once
        while len(running) < room and (job := again.pop() if again else next(fresh, None)):
            running[task.remote(job.title, job.world, gc.get_threshold(), this_release())] = job, at_once

    try:
        start_more()
        while running:
            (done,), _ = ray.wait(list(running))
            job, at_once_then = running.pop(done)
            if (played := _result(ray, done, job)) is not None:
                yield job.identity, played
            elif at_once_then == 1:
                raise RunError(
                    f"{job.title}: its Ray worker was killed, most likely for lack of memory. {_WITHOUT_RAY}"
                )
            else:
                again.append(job)
                if at_once == at_once_then:
                    at_once //= 2
                    note(f"a Ray worker was killed, so runs are played {at_once} at a time to save memory.")
            start_more()
    finally:
        for reference in running:
            ray.cancel(reference)


def _result(ray: Any, done: Any, job: Job) -> Played | None:
    """None if the worker was killed."""
    try:
        played: Played = ray.get(done)
    except (ray.exceptions.OutOfMemoryError, ray.exceptions.WorkerCrashedError):
        return None
    except ray.exceptions.RayError as error:
        cause = getattr(error, "cause", None)
        if isinstance(cause, InputError | RunError):
            raise cause from None
        raise RunError(f"{job.title}: {str(error).strip().splitlines()[-1]}") from None
    return played


def _at_once(ray: Any, wanted: int, note: Callable[[str], None]) -> int:
    """As many workers as the nodes have memory for, up to `wanted`."""
    capacities = node_capacities(ray).values()
    fitting = sum(int(min(wanted, capacity.free_bytes / _WORKER_BYTES)) for capacity in capacities)
    if fitting >= wanted:
        return wanted
    roomiest = max(capacities, key=lambda capacity: capacity.free_bytes)
    shortage = f"a Ray worker needs about {megabytes(_WORKER_BYTES)}, and {roomiest.free_in_words}"
    if not fitting:
        raise RunError(f"too little memory: {shortage}. {_WITHOUT_RAY}")
    note(f"runs are played {fitting} at a time, not {wanted}, to save memory: {shortage}.")
    return fitting


def _play_on_worker(title: str, world: World, gc_threshold: tuple[int, int, int], release: str) -> Played:
    if release != this_release():
        raise RunError(
            f"a Ray node {other_release(this_release(), release)}. Install the same on every node."
        )
    gc.set_threshold(*gc_threshold)
    return _play(title, world, attended=False)


def _play(title: str, world: World, attended: bool = True) -> Played:
    def play(progress: object) -> Played:
        require_plugins(world.scenario)
        with simulated(world) as store:
            return Played(summarise(store, None), count_latencies(store.db))

    try:
        return stoppably(world.scenario, play, attended=attended)
    except (InputError, RunError) as error:
        raise (InputError if isinstance(error, InputError) else RunError)(f"{title}: {error}") from error

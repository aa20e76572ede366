"""Plays worlds on the in-memory engine, in this process or as Ray tasks. Only a world decides its result."""

import gc
from collections.abc import Generator, Iterable
from contextlib import closing
from typing import Any, NamedTuple

from ...configs.errors import InputError, RunError
from ..engines.local import local_engine
from ..runner import play
from ..store.recorder import record_world
from ..store.store import Store
from ..summary import summarise
from ..world.plugins import require_plugins
from ..world.world import World
from .ledger import Summary

Finished = Generator[tuple[str, Summary], None, None]
"""The identity and the summary of each job."""


class Job(NamedTuple):
    identity: str
    title: str
    world: World
    """With its files read, because a worker may have no access to them."""


def play_here(jobs: Iterable[Job]) -> Finished:
    return ((job.identity, _play(job.title, job.world)) for job in jobs)


def play_on_ray(ray: Any, jobs: Iterable[Job], workers: int | None) -> Finished:
    """Results in the order in which they finish. Ray plays a job again if its worker dies."""
    cpus = int(ray.cluster_resources().get("CPU", 0))
    if not cpus:
        raise InputError("the Ray cluster has no CPU for tasks. Add a node that has one.")
    # Where every CPU is ours, a second job for each waits in Ray, so that no worker waits for this process.
    room = workers if workers and workers < cpus else 2 * cpus
    task = ray.remote(num_cpus=1)(_play_on_worker)
    running: dict[Any, Job] = {}

    def next_result() -> tuple[str, Summary]:
        (done,), _ = ray.wait(list(running))
        job = running.pop(done)
        try:
            return job.identity, ray.get(done)
        except ray.exceptions.RayError as error:
            cause = getattr(error, "cause", None)
            if isinstance(cause, InputError | RunError):
                raise cause from None
            raise RunError(f"{job.title}: {str(error).strip().splitlines()[-1]}") from None

    try:
        for job in jobs:
            finished = [next_result()] if len(running) == room else []
            running[task.remote(job.title, job.world, gc.get_threshold())] = job
            yield from finished
        while running:
            yield next_result()
    finally:
        for reference in running:
            ray.cancel(reference)


def _play_on_worker(title: str, world: World, gc_threshold: tuple[int, int, int]) -> Summary:
    gc.set_threshold(*gc_threshold)
    return _play(title, world)


def _play(title: str, world: World) -> Summary:
    try:
        require_plugins(world.scenario)
        with closing(Store.create(None)) as store:
            record_world(store, world)
            play(world, local_engine(world, "auto"), store, "local", lambda _text: None)
            return summarise(store, None)
    except (InputError, RunError) as error:
        raise (InputError if isinstance(error, InputError) else RunError)(f"{title}: {error}") from error

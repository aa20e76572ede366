"""Computes the jobs of a host's actors in batches. No actor sees another's input or result."""

from collections.abc import Iterable
from contextlib import suppress

from ...actors.actor import BatchJob


def compute_in_batches(jobs: Iterable[BatchJob | None]) -> None:
    batches: dict[object, list[BatchJob]] = {}
    for job in filter(None, jobs):
        batches.setdefault(job.compute, []).append(job)
    for batch in batches.values():
        with suppress(Exception):  # Each actor then computes its own, and only the one at fault fails.
            for job, result in zip(batch, batch[0].compute([job.input for job in batch]), strict=True):
                job.on_result(result)

"""Lengths of steps, and a trace joined into longer ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .phrases import counted
from .trace import DAY_S, DemandTrace, since_midnight_s

_BLOCK_VALUES = 4_000_000


def describe_step(step_s: int) -> str:
    units = ((3600, "h"), (60, "min"), (1, "s"))
    size, unit = next((size, unit) for size, unit in units if not step_s % size)
    return f"{step_s // size} {unit}"


def step_setting(step_s: int) -> str:
    return f"--set data.step={describe_step(step_s).replace(' ', '')}"


@dataclass(frozen=True)
class Joined:
    """A trace in rounds, beside the finer steps that they were made of."""

    trace: DemandTrace
    """A row for each round. Its notes are those of the joining alone."""
    parts: NDArray[np.float32]
    """[round, step within it, series]: a view of the values that were joined."""


def join(trace: DemandTrace, step_s: int, source: str = "the demand") -> Joined:
    """Add up the steps of each round. Rounds follow the clock, if their length divides a day."""
    count, rest = divmod(step_s, trace.step_s)
    own, wanted = describe_step(trace.step_s), describe_step(step_s)
    if rest:
        fitting = dict.fromkeys(step_setting(max(n, 1) * trace.step_s) for n in (count, count + 1))
        raise InputError(
            f"{source} has steps of {own}, and rounds of {wanted} cannot be made of those. "
            f"Use a whole multiple, such as {' or '.join(fitting)}."
        )
    start = trace.start
    since_midnight = since_midnight_s(start) // trace.step_s
    skipped = 0 if DAY_S % step_s else -since_midnight % count
    rounds = max(len(trace.values) - skipped, 0) // count
    parts = trace.values[skipped : skipped + rounds * count].reshape(rounds, count, len(trace.names))
    if count == 1:
        return Joined(DemandTrace(trace.names, start, step_s, trace.values), parts)

    values, estimated = _add_up(parts)
    notes = [f"Added up steps of {own} into rounds of {wanted}. data.step chooses another length."]
    if spare := len(trace.values) - rounds * count:
        notes.append(f"Left out what fills no whole round at either end: {counted(spare, 'step')}.")
    if estimated:
        notes.append(
            f"In {estimated:,} of the {values.size:,} sums some steps are missing. "
            "Each counts as the mean of the others in its round."
        )
    return Joined(DemandTrace(trace.names, trace.time_at(skipped), step_s, values, tuple(notes)), parts)


def _add_up(parts: NDArray[np.float32]) -> tuple[NDArray[np.float32], int]:
    """The sums, and how many of them had gaps. It works in blocks, since a trace can fill the memory."""
    rounds, count, series = parts.shape
    values, estimated = np.empty((rounds, series), np.float32), 0
    block = max(_BLOCK_VALUES // (count * series), 1)
    for first in range(0, rounds, block):
        some = parts[first : first + block]
        present = ~np.isnan(some)
        known, sums = present.sum(axis=1), some.sum(axis=1, dtype=np.float64, where=present)
        values[first : first + block] = np.where(known, sums * count / np.maximum(known, 1), np.nan)
        estimated += int(np.count_nonzero((known > 0) & (known < count)))
    return values, estimated

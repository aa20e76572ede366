"""From a trace to whole tasks for each ES and round, with the history that comes before them."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...actors.actor import derive_seed
from ...configs.errors import InputError
from ...configs.limits import MAX_VALUES
from ...configs.scenario import Scenario
from ...configs.trace import DemandTrace
from ...onnx_models.synthetic import generate_demand
from .entities import Floats, stream

WEEK_S = 7 * 24 * 3600
_WEEK_HOURS = 168
_GENERATED_START = 5 * _WEEK_HOURS + 17  # A Monday at 17:00, with five weeks behind it.
_MAX_SHIFT_STEPS = 2


class Demand(Protocol):
    """Rounds count from 1, and ESs are in the order of the world's."""

    @property
    def step_s(self) -> int: ...

    def time_of(self, round_number: int) -> datetime: ...

    def of_round(self, round_number: int) -> list[int]:
        """The tasks in each ES's cell."""
        ...

    def before(self, round_number: int, es_index: int, steps: int) -> list[float | None]:
        """Up to `steps` of an ES's counts before that round, oldest first. None is a gap."""
        ...


@dataclass(frozen=True)
class TaskCounts:
    counts: Floats
    """A row for each step of history and then for each round, a column for each ES. Only history has gaps."""
    history_steps: int
    start: datetime
    step_s: int
    notes: tuple[str, ...]

    def time_of(self, round_number: int) -> datetime:
        return self.start + timedelta(seconds=(round_number - 1) * self.step_s)

    def of_round(self, round_number: int) -> list[int]:
        tasks: list[int] = self.counts[self.history_steps + round_number - 1].astype(np.int64).tolist()
        return tasks

    def before(self, round_number: int, es_index: int, steps: int) -> list[float | None]:
        end = self.history_steps + round_number - 1
        recent = self.counts[max(0, end - steps) : end, es_index].tolist()
        return [None if count != count else count for count in recent]


def generated_trace(scenario: Scenario, sites: int) -> DemandTrace:
    # In blocks of four weeks, so that short runs of one seed draw from the same trace.
    steps = _GENERATED_START + -(-scenario.rounds // (4 * _WEEK_HOURS)) * 4 * _WEEK_HOURS
    return generate_demand(sites, steps, derive_seed(scenario.seed, "demand"), varied=False)


def require_size(scenario: Scenario, sites: int) -> None:
    if scenario.rounds * sites > MAX_VALUES // 10:
        raise InputError(
            f"{scenario.rounds:,} rounds of {sites:,} ESs are too many. Split them into several runs."
        )


def count_tasks(
    scenario: Scenario, trace: DemandTrace, site_ids: tuple[str | None, ...], min_history: int, history: int
) -> TaskCounts:
    first = _first_step(scenario, trace, min_history)
    history = min(history, first)
    rows = np.arange(first - history, first + scenario.rounds)
    values, notes = _series_for_sites(scenario, trace, site_ids, rows)
    whole = _fill_gaps(values, max(1, WEEK_S // trace.step_s))
    if gaps := int(np.isnan(values[history:]).sum()):
        notes.append(
            f"{gaps:,} values in the rounds played are missing. "
            "Each takes the value of a week before, or else the nearest known one."
        )

    totals = whole.sum(axis=1, keepdims=True)
    if scenario.demand.scale == "every":
        whole = np.where(totals > 0, whole, 1.0)
        scaled = whole * scenario.population / whole.sum(axis=1, keepdims=True)
    elif totals[history:].max() > 0:
        scaled = whole * scenario.population / totals[history:].max()
    else:
        raise InputError(f"{scenario.data.demand} has no demand in the rounds played. Set demand.start.")
    counts = _round_rows(scaled)
    counts[:history][np.isnan(values[:history])] = np.nan
    return TaskCounts(counts, history, trace.time_at(first), trace.step_s, tuple(notes))


def _first_step(scenario: Scenario, trace: DemandTrace, min_history: int) -> int:
    steps, rounds, start = len(trace.values), scenario.rounds, scenario.demand.start
    source = scenario.data.demand or "the generated demand"
    if start is None:
        wanted = _GENERATED_START if scenario.data.demand is None else int(np.ceil(0.8 * steps))
        return min(max(wanted, min_history), steps - rounds)
    first, rest = divmod((start - trace.start).total_seconds(), trace.step_s)
    if rest or not min_history <= first <= steps - rounds:
        raise InputError(
            f"demand.start = {start} does not fit {source}. Choose one of its times "
            f"from {trace.time_at(min_history)} to {trace.time_at(steps - rounds)}."
        )
    return int(first)


def _series_for_sites(
    scenario: Scenario, trace: DemandTrace, site_ids: tuple[str | None, ...], rows: NDArray[np.int64]
) -> tuple[Floats, list[str]]:
    """Pair sites with series by name. The others take spare series, then scaled and shifted copies."""
    usable = np.flatnonzero(~np.isnan(trace.values[rows[0] : rows[-1] + 1]).all(axis=0)).tolist()
    if not usable:
        raise InputError(
            f"{scenario.data.demand} has no values in or before the rounds played. Set demand.start."
        )
    column_of = {trace.names[column].casefold(): column for column in usable}
    paired = [column_of.get(site.casefold()) if site else None for site in site_ids]
    spare = sorted(set(usable) - set(paired), reverse=True)
    rng = stream(scenario, "series")
    values, copies = np.empty((len(rows), len(site_ids))), 0
    for site, column in enumerate(paired):
        if column is not None or spare:
            values[:, site] = trace.values[rows, spare.pop() if column is None else column]
            continue
        # A copy runs behind its original, so that it never reaches past the rounds played.
        delayed = np.maximum(rows - rng.integers(0, _MAX_SHIFT_STEPS + 1), 0)
        original = trace.values[:, usable[copies % len(usable)]]
        copy = original[rows] if np.isnan(original[delayed]).all() else original[delayed]
        values[:, site] = rng.uniform(0.7, 1.3) * copy
        copies += 1

    if scenario.data.demand is None:
        return values, []
    by_name = sum(column is not None for column in paired)
    notes = [
        f"Of {len(site_ids):,} ESs, {by_name:,} have the series of their own name, "
        f"{len(site_ids) - by_name - copies:,} take other series in order, "
        f"and {copies:,} take scaled and shifted copies."
    ]
    if empty := len(trace.names) - len(usable):
        notes.append(f"{empty:,} series are empty in and before the rounds played, and are left out.")
    return values, notes


def _fill_gaps(values: Floats, week_steps: int) -> Floats:
    filled = values.copy()
    for step in np.flatnonzero(np.isnan(values).any(axis=1)):
        if step >= week_steps:
            np.copyto(filled[step], filled[step - week_steps], where=np.isnan(filled[step]))
    steps = np.arange(len(values))
    for column in filled.T:
        known = np.flatnonzero(~np.isnan(column))
        if len(known) < len(column):
            column[:] = column[known[np.rint(np.interp(steps, known, np.arange(len(known)))).astype(int)]]
    return filled


def _round_rows(values: Floats) -> Floats:
    """Round by largest remainder, so that each row keeps its total."""
    floors = np.floor(values)
    short = np.rint(values.sum(axis=1) - floors.sum(axis=1))
    rank = np.argsort(np.argsort(floors - values, axis=1, kind="stable"), axis=1)
    return np.asarray(floors + (rank < short[:, None]))

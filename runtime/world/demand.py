"""From a trace to whole tasks for each ES and round, with the history that comes before them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...actors.actor import derive_seed
from ...configs.errors import InputError
from ...configs.limits import MAX_USERS, MAX_VALUES
from ...configs.scenario import Scenario
from ...configs.steps import Joined, describe_step
from ...configs.trace import DAY_S, HOUR_S, DemandTrace
from ...onnx_models.synthetic import generate_demand
from .entities import Floats, stream

WEEK_S = 7 * 24 * 3600
_GENERATED_START_S = 5 * WEEK_S + 17 * HOUR_S  # A Monday at 17:00, with five weeks behind it.
_MAX_SHIFT_STEPS = 2
_PAST_DAYS, _MOST_PAST_TIMESLOTS = 7, 4096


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


class _Source(NamedTuple):
    """Where in the trace an ES's demand comes from."""

    column: int
    delay_steps: int = 0
    factor: float = 1.0


@dataclass(frozen=True)
class TaskCounts:
    counts: Floats
    """A row for each step of history and then for each round, a column for each ES. Only history has gaps."""
    history_steps: int
    start: datetime
    step_s: int
    notes: tuple[str, ...]
    parts: NDArray[np.float32]
    """[round, step within it, series], before scaling. It ends with the last round."""
    sources: tuple[_Source, ...]

    def time_of(self, round_number: int) -> datetime:
        return self.start + timedelta(seconds=(round_number - 1) * self.step_s)

    def of_round(self, round_number: int) -> list[int]:
        tasks: list[int] = self.counts[self.history_steps + round_number - 1].astype(np.int64).tolist()
        return tasks

    @property
    def is_finer(self) -> bool:
        """Whether the trace has several steps to a round."""
        return bool(self.parts.shape[1] > 1)

    def weights_within(self, round_number: int) -> Floats:
        row = self.history_steps + round_number - 1 - len(self.counts)
        parts = np.array(
            [self.parts[row - delay, :, column] for column, delay, _ in self.sources], np.float64
        )
        known = ~np.isnan(parts)
        means = parts.sum(axis=1, where=known, keepdims=True) / np.maximum(
            known.sum(axis=1, keepdims=True), 1
        )
        # Tasks that the trace does not place, such as those of a gap, are spread evenly.
        return np.where(means > 0, np.where(known, parts, means), 1).T

    def before(self, round_number: int, es_index: int, steps: int) -> list[float | None]:
        end = self.history_steps + round_number - 1
        recent = self.counts[max(0, end - steps) : end, es_index].tolist()
        return [None if count != count else count for count in recent]

    def of_sites(self, rows: Sequence[int]) -> "TaskCounts":
        """Those ESs' counts by round, with nothing finer."""
        return replace(self, counts=self.counts[:, rows], parts=self.parts[:0, :1], sources=())

    def without_history(self) -> "TaskCounts":
        played = self.counts[self.history_steps :]
        return replace(self, counts=played, history_steps=0, parts=self.parts[:0, :1], sources=())


def no_demand(sites: int, start: datetime, step_s: int) -> TaskCounts:
    """A clock with no history, for a service."""
    return TaskCounts(np.empty((0, sites)), 0, start, step_s, (), np.empty((0, 1, 0), np.float32), ())


def past_rounds(step_s: int, timeslots: int) -> int:
    """In a world with time, for how many rounds back an ES knows its counts by timeslot when it starts."""
    return max(1, min(_PAST_DAYS * DAY_S // step_s, _MOST_PAST_TIMESLOTS // timeslots))


def generated_trace(scenario: Scenario, sites: int, step_s: int) -> DemandTrace:
    # In blocks of four weeks, so that short runs of one seed draw from the same trace.
    span_s = _GENERATED_START_S + -(-scenario.rounds * step_s // (4 * WEEK_S)) * 4 * WEEK_S
    if step_s != HOUR_S and span_s // min(step_s, HOUR_S) * sites > MAX_VALUES // 10:
        raise InputError(
            f"generated demand for {sites:,} ESs and {scenario.rounds:,} rounds of {describe_step(step_s)} "
            "is too large. Choose a data.step nearer to an hour, or give a file with --demand."
        )
    seed = derive_seed(scenario.seed, "demand")
    return generate_demand(sites, span_s // step_s, seed, varied=False, step_s=step_s)


def require_size(scenario: Scenario, sites: int) -> None:
    if scenario.rounds * sites > MAX_VALUES // 10:
        raise InputError(
            f"{scenario.rounds:,} rounds of {sites:,} ESs are too many. Split them into several runs."
        )


def count_tasks(
    scenario: Scenario, joined: Joined, own_series: tuple[str | None, ...], min_history: int, history: int
) -> TaskCounts:
    """The run starts after `min_history` steps if the trace is long enough, and keeps up to `history`."""
    trace = joined.trace
    first = _first_step(scenario, trace, min_history)
    history = min(history, first)
    rows = np.arange(first - history, first + scenario.rounds)
    sources, notes = _series_for_sites(scenario, trace, own_series, rows)
    notes += _start_notes(scenario, trace, first)
    values = np.empty((len(rows), len(sources)))
    for site, (column, delay, factor) in enumerate(sources):
        values[:, site] = factor * trace.values[np.maximum(rows - delay, 0), column]
    whole = _fill_gaps(values, max(1, WEEK_S // trace.step_s))
    if gaps := int(np.isnan(values[history:]).sum()):
        notes.append(
            f"{gaps:,} values in the rounds played are missing. "
            "Each takes the value of a week before, or else the nearest known one."
        )

    totals, timeslots = whole.sum(axis=1, keepdims=True), scenario.time.timeslots
    full_round = scenario.population * timeslots
    if scenario.demand.scale == "every":
        whole = np.where(totals > 0, whole, 1.0)
        scaled = whole * full_round / whole.sum(axis=1, keepdims=True)
    elif not totals[history:].max() > 0:
        raise InputError(f"{scenario.data.demand} has no demand in the rounds played. Set demand.start.")
    elif not scenario.demand.follows_population:
        scaled = whole
        notes += _check_unscaled(whole[history:], trace, first, timeslots)
    else:
        scaled = whole * full_round / totals[history:].max()
    counts = _round_rows(scaled)
    counts[:history][np.isnan(values[:history])] = np.nan
    # A world is sent to the workers of a comparison, so it keeps only what its rounds need.
    columns, places = np.unique([source.column for source in sources], return_inverse=True)
    before = _MAX_SHIFT_STEPS + past_rounds(trace.step_s, timeslots) * scenario.is_timed
    played = np.maximum(np.arange(first - before, first + scenario.rounds), 0)
    parts = joined.parts[played[:, None], :, columns].swapaxes(1, 2)
    kept = tuple(source._replace(column=int(place)) for source, place in zip(sources, places, strict=True))
    return TaskCounts(counts, history, trace.time_at(first), trace.step_s, tuple(notes), parts, kept)


def _check_unscaled(played: Floats, trace: DemandTrace, first: int, timeslots: int) -> list[str]:
    """Each task of a timeslot has a user of its own."""
    totals = np.ceil(np.rint(played.sum(axis=1)) / timeslots)
    if not 1 <= totals.max() <= MAX_USERS:
        raise InputError(
            f'with demand.scale = "none", the busiest round ({trace.time_at(first + int(totals.argmax()))}) '
            f"has {totals.max():,.0f} users, and a run takes from 1 to {MAX_USERS:,}. "
            "Leave demand.scale out, so that it has humans.count + machines.count."
        )
    return ["Demand that is no whole number is rounded to whole tasks."] if (played % 1).any() else []


def _first_step(scenario: Scenario, trace: DemandTrace, min_history: int) -> int:
    steps, rounds, start = len(trace.values), scenario.rounds, scenario.demand.start
    source = scenario.data.demand or "the generated demand"
    if start is None:
        wanted = int(np.ceil(0.8 * steps)) if scenario.data.demand else _GENERATED_START_S // trace.step_s
        first = min(max(wanted, min_history), steps - rounds)
        return first if scenario.demand.start_hour is None else _at_hour(scenario, trace, first)
    step, rest = divmod((start - trace.start).total_seconds(), trace.step_s)
    if rest or not 1 <= step <= steps - rounds:
        raise InputError(
            f"demand.start = {start} does not fit {source}. Choose one of its times "
            f"from {trace.time_at(1)} to {trace.time_at(steps - rounds)}, "
            f"in steps of {describe_step(trace.step_s)}."
        )
    return int(step)


def _at_hour(scenario: Scenario, trace: DemandTrace, step: int) -> int:
    """On that step's day, or on the one before or after if the rounds do not fit. Otherwise it stays."""
    wanted = trace.time_at(step).replace(hour=scenario.demand.start_hour or 0, minute=0, second=0)
    days_s = ((wanted - trace.start).total_seconds() + days * DAY_S for days in (0, -1, 1))
    steps = (int(-(-own_s // trace.step_s)) for own_s in days_s)
    return next((own for own in steps if 1 <= own <= len(trace.values) - scenario.rounds), step)


def _start_notes(scenario: Scenario, trace: DemandTrace, first: int) -> list[str]:
    hour, time = scenario.demand.start_hour, trace.time_at(first)
    if hour is None or scenario.demand.start:
        return []
    if (time - time.replace(hour=hour, minute=0, second=0)).total_seconds() % DAY_S < trace.step_s:
        return []
    return [
        f"demand.start_hour = {hour} has no effect: the rounds do not fit the demand from that hour on, "
        f"so they begin at {time}."
    ]


def _series_for_sites(
    scenario: Scenario, trace: DemandTrace, own_series: tuple[str | None, ...], rows: NDArray[np.int64]
) -> tuple[list[_Source], list[str]]:
    """Pair sites with series by name. The others take spare series, then scaled and shifted copies."""
    usable = np.flatnonzero(~np.isnan(trace.values[rows[0] : rows[-1] + 1]).all(axis=0)).tolist()
    if not usable:
        raise InputError(
            f"{scenario.data.demand} has no values in or before the rounds played. Set demand.start."
        )
    column_of = {trace.names[column].casefold(): column for column in usable}
    paired = [column_of.get(site.casefold()) if site else None for site in own_series]
    spare = sorted(set(usable) - set(paired), reverse=True)
    rng = stream(scenario, "series")
    sources, copies = [], 0
    # A site that a log never names had no events, and counts that are taken as they are get no copies.
    by_name_alone = scenario.data.layout == "events" and any(column is not None for column in paired)
    copying = scenario.demand.follows_population and not by_name_alone
    for column in paired:
        if column is not None or (spare and not by_name_alone):
            sources.append(_Source(spare.pop() if column is None else column))
            continue
        if not copying:
            sources.append(_Source(usable[0], factor=0.0))
            continue
        # A copy runs behind its original, so that it never reaches past the rounds played.
        original, delay = usable[copies % len(usable)], int(rng.integers(0, _MAX_SHIFT_STEPS + 1))
        is_empty = np.isnan(trace.values[np.maximum(rows - delay, 0), original]).all()
        sources.append(_Source(original, 0 if is_empty else delay, rng.uniform(0.7, 1.3)))
        copies += 1

    if scenario.data.demand is None:
        return sources, []
    by_name = sum(column is not None for column in paired)
    idle = sum(not source.factor for source in sources)
    rest = f"{idle:,} have no demand" if idle else f"{copies:,} take scaled and shifted copies"
    notes = [
        f"Of {len(own_series):,} ESs, {by_name:,} have a series of their own, "
        f"{len(own_series) - by_name - copies - idle:,} take other series in order, and {rest}."
    ]
    if spare:
        notes.append(f"No ES plays {len(spare):,} of the {len(trace.names):,} series.")
    if empty := len(trace.names) - len(usable):
        notes.append(f"{empty:,} series are empty in and before the rounds played, and are left out.")
    return sources, notes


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

"""Plays the runs that a comparison still lacks, then writes its tables and figures."""

import json
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ....configs.errors import InputError
from ....configs.scenario import Data, Scenario
from ....configs.steps import describe_step, step_setting
from ....edge.files import write_whole
from ...engines.ray.session import ray_session
from ...store.folder import choose_folder, claim
from ...world.build import build_world
from ...world.files import read_files
from ...world.world import World
from .identity import Identities, setup_of
from .ledger import FILE, Ledger, open_ledger
from .results import FORMAT, Results
from .study import Case, Study
from .workers import Job, play_here, play_on_ray


class Watcher(NamedTuple):
    note: Callable[[str], None]
    advance: Callable[[int, int], None]
    """Is told how many runs are finished, and how many there are."""


class _Run(NamedTuple):
    identity: str
    seed: int
    study: Study
    case: Case


def comparison_folder(out: Path | None) -> Path:
    """A new folder, or that of a comparison to go on with."""
    try:
        if out is not None and (out / FILE).is_file():
            return out
        if out is not None and (out / "run.db").exists():
            raise InputError(f"{out} holds a run, not a comparison. Choose another folder with --out.")
    except OSError:
        pass  # choose_folder says what is wrong with it.
    return choose_folder(out, secrets.token_hex(2))


class Comparison:
    """Each run is played once and kept, so one that was broken off or widened plays only the rest."""

    def __init__(self, studies: Sequence[Study], watcher: Watcher) -> None:
        """Builds a world of every case, so that what cannot be played is refused before anything starts."""
        self._studies, self._watcher = studies, watcher
        self._read_files = cache(read_files)
        cases = [case for study in studies for case in study.cases]
        notes: list[str] = []
        steps_s: dict[Data, int] = {}
        for case in cases:
            world = self._world(case.scenario)
            notes += world.notes
            _require_same_step(steps_s.setdefault(case.scenario.data, world.demand.step_s), world)
        for note in dict.fromkeys([*notes, *(note for study in studies for note in _overrides(study))]):
            watcher.note(note)
        identities = Identities()
        self._identities = {case: identities.of(case.scenario) for case in cases}

    def complete(self, folder: Path, workers: int | None, ray_address: str | None) -> dict[str, Any]:
        """Returns what `summary.json` holds."""
        with ExitStack() as stack:
            # A cluster is joined first, so that a wrong address leaves no folder behind.
            ray = stack.enter_context(ray_session(ray_address)) if ray_address else None
            stack.enter_context(claim(folder))
            ledger = stack.enter_context(open_ledger(folder))
            if not ledger.admit({study.name: setup_of(study) for study in self._studies}):
                raise InputError(f"{folder} holds a comparison of other settings. Choose another with --out.")
            missing, total = self._missing(ledger)
            if not ledger.is_empty():
                self._watcher.note(f"{total - len(missing):,} of {total:,} runs are in {folder} already.")
            self._watcher.advance(total - len(missing), total)
            if ray is None and workers != 1 and len(missing) > 1:
                ray = stack.enter_context(ray_session(None))
            jobs = map(self._job, missing)
            with closing(
                play_on_ray(ray, jobs, workers, self._watcher.note) if ray else play_here(jobs)
            ) as results:
                for finished, (identity, summary) in enumerate(results, total - len(missing) + 1):
                    ledger.add(identity, summary)
                    self._watcher.advance(finished, total)
            return self._write(ledger, folder)

    def _world(self, scenario: Scenario) -> World:
        return build_world(scenario, self._read_files(scenario.data.model_copy(update={"plugins": None})))

    def _missing(self, ledger: Ledger) -> tuple[list[_Run], int]:
        """Every case moves on at the same pace, so that a failure shows early and a part is a fair sample."""
        runs = [
            _Run(self._identities[case], seed, study, case)
            for study in self._studies
            for seed in study.seeds
            for case in study.cases
        ]
        runs.sort(key=lambda run: (run.seed - run.study.base.seed) / run.study.trials)
        distinct: dict[tuple[str, int], _Run] = {}
        for run in runs:
            distinct.setdefault((run.identity, run.seed), run)
        done = cache(ledger.seeds)
        return [run for run in distinct.values() if run.seed not in done(run.identity)], len(distinct)

    def _job(self, run: _Run) -> Job:
        world = self._world(run.case.scenario.model_copy(update={"seed": run.seed}))
        return Job(run.identity, run.study.title_of(run.case, run.seed), world)

    def _write(self, ledger: Ledger, folder: Path) -> dict[str, Any]:
        from .figures import draw_figures
        from .tables import write_tables

        objects = {}
        for study in self._studies:
            runs = {case: ledger.summaries(self._identities[case], study.seeds) for case in study.cases}
            results, place = Results(study, runs), (folder / study.name).absolute()
            write_tables(results, place)
            draw_figures(results, place)
            objects[study.name] = results.as_json(place)
            _write_summary(place, objects[study.name])
        if "" in objects:
            return objects[""]
        summary = {
            "format": FORMAT,
            "out": str(folder.absolute()),
            "studies": objects,
            "violations": [text for study in objects.values() for text in study["violations"]],
        }
        _write_summary(folder, summary)
        return summary


def _write_summary(folder: Path, summary: dict[str, Any]) -> None:
    write_whole(folder / "summary.json", json.dumps(summary, indent=2) + "\n")


def _require_same_step(step_s: int, world: World) -> None:
    """Unless data.step is set, the length of a round can depend on the forecaster."""
    if step_s != world.demand.step_s:
        short_s, long_s = sorted((step_s, world.demand.step_s))
        raise InputError(
            f"these forecasters would play rounds of {describe_step(short_s)} and of "
            f"{describe_step(long_s)}, which cannot be compared. "
            f"Give all the same with {step_setting(long_s)}."
        )


def _overrides(study: Study) -> Iterator[str]:
    base = study.base
    for key, name in (
        ("market.auction", base.market.auction),
        ("scheduling.scheduler", base.scheduling.scheduler),
    ):
        if name and len(study.methods) > 1:
            yield (
                f"{key} = {name} replaces that part of every method. "
                "To replace it in one alone, leave it unset and name it in --methods, as in fusion+PART."
            )

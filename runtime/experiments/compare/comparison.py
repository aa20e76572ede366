"""Plays the runs that a comparison still lacks, and gathers what all its runs came to."""

import secrets
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ....configs.choices import require_known
from ....configs.errors import InputError
from ....configs.scenario import Data, Scenario
from ....configs.steps import describe_step, step_setting
from ...engines.ray.objects import require_portable
from ...engines.ray.session import ray_session
from ...store.folder import choose_folder, claim
from ...world.build import build_world
from ...world.files import read_files
from ...world.plugins import named_plugins
from ...world.world import World
from .identity import Identities, setup_of
from .latency import pool
from .ledger import FILE, Ledger, open_ledger
from .measures import foreseen_measures
from .results import Results, trial_of
from .reuse import Account, account_for, notes_on, why_reused
from .stored import Finding, read_comparison
from .study import Case, Study
from .summary import FORMAT, summarise_study
from .workers import Job, play_here, play_on_ray, preload
from .writing import write_comparison


class Options(NamedTuple):
    """How a comparison is played. None of it changes what a run comes to."""

    workers: int | None = None
    ray_address: str | None = None
    again: Collection[str] = ()
    """The labels of the methods whose saved runs are to be forgotten."""
    figures: Collection[str] = ()
    """The measures to draw besides the usual ones."""


class Watcher(NamedTuple):
    """Who is told how a comparison is getting on."""

    note: Callable[[str], None]
    advance: Callable[[int, int], None]
    """Is told how many runs are finished, and how many there are."""


class _Run(NamedTuple):
    """One case on one seed."""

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

    def __init__(self, studies: Sequence[Study], options: Options, watcher: Watcher) -> None:
        """Builds a world of every case, so that what cannot be played is refused before anything starts."""
        self._studies, self._options, self._watcher = studies, options, watcher
        _require_usable(options, studies)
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

    def complete(self, folder: Path | None) -> Finding:
        """Without a folder, nothing is written and nothing reused."""
        workers, ray_address = self._options.workers, self._options.ray_address
        if ray_address or workers != 1:
            for case in self._identities:
                require_portable(case.scenario, "--workers 1")
        with ExitStack() as stack:
            # A cluster is joined first, so that a wrong address leaves no folder behind.
            ray = stack.enter_context(ray_session(ray_address)) if ray_address else None
            if folder:
                stack.enter_context(claim(folder))
            ledger = stack.enter_context(open_ledger(folder))
            if not ledger.admit({study.name: setup_of(study) for study in self._studies}):
                raise InputError(f"{folder} holds a comparison of other settings. Choose another with --out.")
            accounts = self._settle_reuse(ledger, folder)
            missing, total = self._missing(ledger)
            if folder and len(missing) < total:
                has_plugins = any(named_plugins(case.scenario) for case in self._identities)
                self._watcher.note(why_reused(total - len(missing), total, folder, has_plugins))
            self._watcher.advance(total - len(missing), total)
            if ray is None and workers != 1 and len(missing) > 1:
                ray = stack.enter_context(ray_session(None, preload(run.case.scenario for run in missing)))
            jobs = map(self._job, missing)
            with closing(
                play_on_ray(ray, jobs, workers, self._watcher.note) if ray else play_here(jobs)
            ) as results:
                for finished, (identity, played) in enumerate(results, total - len(missing) + 1):
                    ledger.add(identity, played)
                    self._watcher.advance(finished, total)
            finding = self._gather(ledger, folder, accounts)
            if folder:
                write_comparison(finding, self._studies, folder, self._options.figures, self._watcher.note)
            return finding

    def _settle_reuse(self, ledger: Ledger, folder: Path | None) -> dict[str, dict[str, Account]]:
        """Says what becomes of the saved runs, and forgets those that are to be played again.

        They go at once, at every point and seed, so that no later comparison mixes them with new ones.
        """
        again, old = self._options.again, _of_an_early_release(folder) if folder else {}
        asked = {own.digest for case, own in self._identities.items() if case.method in again}
        asked = asked.union(*map(ledger.identities_of, again))
        accounts = {}
        for study in self._studies:
            accounts[study.name] = account_for(study, self._identities, ledger, asked, old.get(study.name))
            for note in notes_on(study, accounts[study.name]):
                self._watcher.note(note)
        ledger.forget(asked)
        ledger.note_cases(
            (study.name, case.method, case.point, *self._identities[case])
            for study in self._studies
            for case in study.cases
        )
        return accounts

    def _world(self, scenario: Scenario) -> World:
        return build_world(scenario, self._read_files(scenario.data.model_copy(update={"plugins": None})))

    def _missing(self, ledger: Ledger) -> tuple[list[_Run], int]:
        """Every case moves on at the same pace, so that a failure shows early and a part is a fair sample."""
        runs = [
            _Run(self._identities[case].digest, seed, study, case)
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

    def _gather(
        self, ledger: Ledger, folder: Path | None, accounts: dict[str, dict[str, Account]]
    ) -> Finding:
        def heading(name: str) -> dict[str, Any]:
            return {"format": FORMAT, "out": str((folder / name).absolute()) if folder else None}

        results, summaries = {}, {}
        for study in self._studies:
            results[study.name], violations = self._results(ledger, study)
            ending = {"reuse": accounts[study.name], "violations": violations}
            summaries[study.name] = heading(study.name) | summarise_study(results[study.name]) | ending
        violations = [text for own in summaries.values() for text in own["violations"]]
        return Finding(
            summaries.get("") or heading("") | {"studies": summaries, "violations": violations}, results
        )

    def _results(self, ledger: Ledger, study: Study) -> tuple[Results, list[str]]:
        trials, latencies, violations = {}, {}, list[str]()
        for case in study.cases:
            identity = self._identities[case].digest
            runs = ledger.summaries(identity, study.seeds)
            trials[case[:2]] = list(map(trial_of, runs))
            latencies[case[:2]] = pool(ledger.latencies(identity, study.seeds))
            violations += (
                f"{study.title_of(case, run['seed'])}: {own}" for run in runs for own in run["violations"]
            )
        return Results(study.grid, study.methods, study.seeds, trials, latencies), violations


def _require_usable(options: Options, studies: Sequence[Study]) -> None:
    if options.workers is not None and options.workers < 1:
        raise InputError(f"--workers should be 1 or more, not {options.workers}.")
    labels = dict.fromkeys(label for study in studies for label in study.methods)
    for label in options.again:
        require_known(label, labels, "method of this comparison, so --again cannot name it")
    for measure in options.figures:
        if not measure.startswith("overhead."):
            for study in studies:
                require_known(measure, foreseen_measures(study.base), "measure")


def _of_an_early_release(folder: Path) -> dict[str, Results]:
    """The studies in the folder, if a release wrote them that did not note what runs depended on."""
    with suppress(InputError):
        finding = read_comparison(folder)
        return {name: own for name, own in finding.studies.items() if "reuse" not in finding.summary_of(name)}
    return {}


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

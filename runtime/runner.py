"""A run, from its start to its summary and its report. Here it meets its viewers."""

import json
import secrets
import sqlite3
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, nullcontext, suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from ..configs.errors import InputError, Outage, RunError
from ..configs.load import as_scenario, change_scenario, scenario_as_toml
from ..configs.phrases import for_shell
from ..configs.scenario import Scenario
from ..configs.settings import validate
from ..configs.wording import python_errors, python_notes
from ..edge.files import write_whole
from ..edge.mqtt.wire import MqttWire
from .checker.check import add_missing_outcomes
from .engines.engine import Engine
from .engines.options import EngineName, EngineOptions
from .engines.placement import Placement
from .regions.launch import Launch, count_regions, launch
from .regions.root import Root
from .regions.totals import found_regions
from .results.run_result import RunResult
from .rounds.events import Observer
from .rounds.run import Run
from .rounds.speeds import MeasuredHost, measure_hosts
from .rounds.stoppable import Progress, stoppably
from .rounds.workloads import Workloads, workloads_to_execute
from .store.folder import choose_folder, claim
from .store.regions import regions_in
from .store.store import Store, storage_errors
from .store.summary import summarise
from .watch.feed import Feed, TotalsFeed
from .watch.narrator import Narrator
from .watch.report.html import write_report
from .world.build import build_world
from .world.plugins import plugin_digests
from .world.world import World


class CheckFailed(RunError):
    """A round failed its check. The run has stopped there, and has its summary all the same."""

    def __init__(self, summary: dict[str, Any]) -> None:
        first, *more = summary["violations"]
        super().__init__(
            f"the run failed its check. In {first}" + (f", and {len(more)} more." if more else ".")
        )
        self.summary = summary

    def __reduce__(self) -> tuple[Any, ...]:
        return CheckFailed, (self.summary,)


@python_errors()
def run(
    scenario: Scenario | str | Path = "quickstart",
    *,
    engine: EngineName = "ray",
    placement: Placement = "auto",
    broker: str | Sequence[str] | None = None,
    ray_address: str | None = None,
    out: str | Path | Literal[False] | None = None,
    progress: Callable[[str], None] | None = None,
    execute: bool = False,
    regions: int | None = None,
) -> RunResult:
    """Play a scenario, write its run folder, and return the object that `fusion run --json` prints.

    `out=False` writes no folder. Either way the result has `table()`, and a notebook shows its report.
    Raises `InputError` for what cannot be used, and `RunError` if the run breaks off or fails its check.
    """
    scenario = as_scenario(scenario)
    if not (out is None or out is False or isinstance(out, str | PathLike)):
        raise InputError(f"out should be a folder, None for runs/TIME, or False for no folder, not {out!r}.")
    options = EngineOptions(engine, placement, broker, ray_address, execute=execute, regions=regions)
    return stoppably(scenario, partial(start_run, scenario, options, out), python_notes(progress))


def start_run(
    scenario: Scenario, options: EngineOptions, out: str | Path | Literal[False] | None, progress: Progress
) -> RunResult:
    run_id = secrets.token_hex(6)
    folder = None if out is False else choose_folder(out, run_id)
    world = _build(scenario, progress)
    plugins = plugin_digests(scenario)
    regions = count_regions(world, options, has_folder=bool(folder))
    with storage_errors(folder) if folder else nullcontext(), ExitStack() as stack:
        engine, work = _start(stack, world, options, regions, run_id, progress)
        hosts: Sequence[MeasuredHost] = []
        if work and isinstance(engine, Engine):
            hosts = measure_hosts(engine, work, scenario.network, progress)
            world = _on_hosts(world, engine.hosts, hosts)
        if folder:
            stack.enter_context(claim(folder))
            choose_folder(folder, run_id)  # Another run may have used it in the meantime.
            write_whole(folder / "scenario.toml", scenario_as_toml(scenario))
        store = stack.enter_context(closing(Store.create(folder and folder / "run.db")))
        store.put("inputs", world.inputs_sha256)
        store.put("plugins", plugins)
        store.put("executes", bool(work))
        store.put("speeds_hz", world.speeds_hz)
        store.add("hosts", hosts)
        if folder and regions > 1:
            store.put("run_id", run_id)
            found_regions(store, folder, world, regions)
        return _finish(world, engine, store, options, run_id, folder, progress, work)


def _start(
    stack: ExitStack, world: World, options: EngineOptions, regions: int, run_id: str, progress: Progress
) -> tuple[Engine | Launch, Workloads | None]:
    if regions > 1:
        return stack.enter_context(launch(world, options, regions, progress)), None
    if len(options.brokers) > 1:
        progress("note: only regions can use several brokers, so this run takes the last.")
    work = stack.enter_context(workloads_to_execute(world.scenario, run_id)) if options.execute else None
    return stack.enter_context(options.start(world, run_id, progress)), work


def _on_hosts(world: World, actors_in: Mapping[str, Sequence[str]], hosts: Sequence[MeasuredHost]) -> World:
    if not (hosts and world.scenario.work.measured_speeds):
        return world
    return build_world(
        world.scenario, speeds_hz={actor: own.speed_hz for own in hosts for actor in actors_in[own.host]}
    )


def resume_run(
    folder: Path,
    options_for: Callable[[EngineName], EngineOptions],
    progress: Progress,
    changes: Mapping[str, Any] | None = None,
) -> RunResult:
    """Go on after the last finished round. `options_for` is told which engine the run had."""
    Store.open(folder).db.close()
    with storage_errors(folder), claim(folder), closing(Store.open(folder, write=True)) as store:
        scenario = validate(Scenario, store.get("scenario"), str(folder))
        if store.get("service"):
            raise InputError(
                f"{folder} is a service's folder. Go on with: fusion serve --out {for_shell(folder)}"
            )
        if region := store.get("region"):
            raise InputError(
                f"{folder} holds only region {region} of a run. Give the folder that has regions/ in it."
            )
        scenario = change_scenario(scenario, changes) if changes else scenario
        world = _build(scenario, progress, store.get("speeds_hz"))
        if store.get("inputs") != world.inputs_sha256:
            raise InputError(
                f"the files that {folder / 'scenario.toml'} names have changed since the run began."
            )
        options, run_id = options_for(store.get("engine")), secrets.token_hex(6)
        store.forget_after(store.finished_rounds())
        add_missing_outcomes(store.db, 1, store.finished_rounds())
        if store.finished_rounds() == world.scenario.rounds or summarise(store, None)["violations"]:
            return _conclude(store, folder)
        _require_same_plugins(store, world.scenario, folder)
        if options.execute and not store.get("executes"):
            raise InputError(f"the run in {folder} began without --execute, so it cannot go on with it.")
        options = replace(options, execute=bool(store.get("executes")))
        regions = len(regions_in(store.db)) or 1
        if options.regions not in (None, regions):
            raise InputError(f"the run in {folder} began with --regions {regions}, and can only go on so.")
        count_regions(world, replace(options, regions=regions), has_folder=True)
        if options.engine == "ray" and (left_out := set(store.get("flags") or ()) - set(options.flags)):
            raise InputError(
                f"the run in {folder} began with {' and '.join(sorted(left_out))}. "
                f"Give that again{', or go on in memory with --engine local' * (regions == 1)}."
            )
        with ExitStack() as stack:
            engine, work = _start(stack, world, options, regions, run_id, progress)
            if changes:
                store.put("scenario", world.scenario.model_dump(mode="json"))
                write_whole(folder / "scenario.toml", scenario_as_toml(world.scenario))
            return _finish(world, engine, store, options, run_id, folder, progress, work)


def _require_same_plugins(store: Store, scenario: Scenario, folder: Path) -> None:
    """A run of format 1 kept no digests, and gets those of today."""
    now = plugin_digests(scenario)
    if changed := [name for name, digest in (store.get("plugins") or {}).items() if now.get(name) != digest]:
        raise InputError(
            f"the code of the plug-in {changed[0]} has changed since the run in {folder} began, or its "
            "files have, so its rounds would not belong together. Undo that, or start anew: "
            f"fusion run {for_shell(folder / 'scenario.toml')}"
        )
    store.put("plugins", now)


def _finish(
    world: World,
    engine: Engine | Launch,
    store: Store,
    options: EngineOptions,
    run_id: str,
    folder: Path | None,
    progress: Progress,
    work: Workloads | None,
) -> RunResult:
    store.put("run_id", run_id)
    store.put("flags", options.flags)
    observers: list[Observer] = [Narrator(world.scenario.rounds, progress)]
    packet_bytes = world.scenario.network.max_packet_bytes
    # Nobody else can log in to a broker that was started for the run, so it gets no feed.
    if isinstance(engine, Launch):
        observers += [TotalsFeed(store, link.publish, Counter(), packet_bytes) for link in engine.links]
    elif isinstance(engine.wire, MqttWire) and (options.broker or options.fleet):
        observers.append(Feed(store, engine.wire.link.publish, engine.overhead, packet_bytes))
    try:
        if isinstance(engine, Launch):
            assert folder
            Root(world, store, folder, engine, progress, observers).play()
        else:
            with Run(world, engine, store, observers, work) as rounds:
                rounds.play()
    except (InputError, RunError) as error:
        if folder:
            if isinstance(error, Outage):
                error.args = (f"{error} Mend the cause, then go on with --resume.",)
            with suppress(RunError, sqlite3.Error):
                write_report(store, folder / "report.html")
        raise
    return _conclude(store, folder)


def _conclude(store: Store, folder: Path | None) -> RunResult:
    summary = RunResult(summarise(store, str(folder.absolute()) if folder else None), folder or store)
    if folder:
        write_whole(folder / "summary.json", json.dumps(summary, indent=2) + "\n")
        write_report(store, folder / "report.html")
    if summary["violations"]:
        raise CheckFailed(summary)
    return summary


def _build(scenario: Scenario, progress: Progress, speeds_hz: Mapping[str, float] | None = None) -> World:
    world = build_world(scenario, speeds_hz=speeds_hz)
    for note in world.notes:
        progress(f"note: {note}")
    return world

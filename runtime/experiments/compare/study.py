"""A study: some methods, each played on the same seeds at each point."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ....actors.plugins import search_in
from ....configs.errors import InputError
from ....configs.load import as_scenario, bundled_names, change_scenario
from ....configs.scenario import Scenario
from ...world.plugins import named_plugins, plugin_folders
from .grid import Grid
from .methods import Method, definition_of, method_changes
from .sweep import Sweep

Source = Scenario | str | Path
TRIALS = 20
SCENARIO_AXIS = "scenario"
"""The key of a sweep whose values are whole scenarios."""
MAX_RUNS = 200_000
"""In one study. Their summaries are held in memory."""


class Case(NamedTuple):
    """One method at one point. Trial t of it has the scenario's seed plus t, counted from 0."""

    point: str
    method: str
    scenario: Scenario


@dataclass(frozen=True)
class Study:
    """A plan with every scenario resolved. A comparison has one, or with `--paper` several."""

    name: str
    """Its folder within the comparison's. Empty if it is the only one."""
    base: Scenario
    grid: Grid
    methods: dict[str, str]
    """What each label stands for. The first is the one that the others are compared with."""
    trials: int
    cases: tuple[Case, ...]

    @property
    def seeds(self) -> range:
        return range(self.base.seed, self.base.seed + self.trials)

    def title_of(self, case: Case, seed: int) -> str:
        """Enough to play that run again by hand."""
        point = (f"{key}={label}" for key, label in self.grid.points[case.point].items())
        return ", ".join(filter(None, (self.name, case.method, *point, f"seed {seed}")))


def plan_study(
    source: Source | None,
    changes: Mapping[str, Any],
    sweeps: Sequence[Sweep],
    methods: Mapping[str, Method],
    trials: int,
    name: str = "",
) -> Study:
    """Resolve every scenario, so that a bad value is refused before the first run."""
    keys, swept = [sweep.key for sweep in sweeps], dict(sweeps)
    if twice := next((key for key in keys if keys.count(key) > 1), None):
        raise InputError(f"--sweep names {twice} twice. List all its values at once.")
    if SCENARIO_AXIS in swept:
        if source:
            given = "the scenario" if isinstance(source, Scenario) else source
            raise InputError(f"--sweep names the scenarios, so leave out {given}.")
        source = _as_source(next(iter(swept[SCENARIO_AXIS].values())))
    source = source or "quickstart"
    base, size = as_scenario(source, changes), math.prod(map(len, swept.values()))
    _require_size(base, trials, size * len(methods))
    if "es.count" in swept and base.data.sites:
        raise InputError(f"sweeping es.count would change nothing: {base.data.sites} gives one ES a row.")
    grid = Grid({key: list(values) for key, values in swept.items()})
    if len(grid.points) < size:
        raise InputError("two points would have the same name. Leave '; ' out of the swept values.")
    beside = base.data.plugins or _folder_of(source)
    search_in(plugin_folders(change_scenario(base, {"data.plugins": beside})))
    parts = {label: method_changes(method) for label, method in methods.items()}
    for label, own in parts.items():
        if clash := next((key for key in swept if key in own), None):
            raise InputError(f"--sweep and the method {label} both set {clash}.")

    cases = []
    for point, labels in grid.points.items():
        values = {key: swept[key][label] for key, label in labels.items()}
        if SCENARIO_AXIS in values:
            at_point = as_scenario(
                _as_source(values.pop(SCENARIO_AXIS)), {**changes, **values, "seed": base.seed}
            )
        else:
            at_point = as_scenario(source, {**changes, **values}) if values else base
        for label, own in parts.items():
            scenario = change_scenario(at_point, own)
            if named_plugins(scenario) and not scenario.data.plugins:
                scenario = change_scenario(scenario, {"data.plugins": beside})
            cases.append(Case(point, label, scenario))
    definitions = {label: definition_of(method) for label, method in methods.items()}
    return Study(name, base, grid, definitions, trials, tuple(cases))


def _as_source(value: object) -> Source:
    return value if isinstance(value, Source) else str(value)


def _folder_of(source: Source) -> Path | None:
    return (
        None if isinstance(source, Scenario) or source in bundled_names() else Path(source).absolute().parent
    )


def _require_size(base: Scenario, trials: int, cases: int) -> None:
    if trials < 1:
        raise InputError(f"--trials should be 1 or more, not {trials}.")
    if trials * cases > MAX_RUNS:
        raise InputError(
            f"{trials * cases:,} runs are too many: the limit is {MAX_RUNS:,}. Split them by seed."
        )
    if base.seed + trials > 2**63:
        raise InputError(f"seed {base.seed} leaves no room for {trials} trials: seeds end below 2**63.")

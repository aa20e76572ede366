"""A study: some methods, each played on the same seeds at each point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ....actors.plugins import search_in
from ....configs.errors import InputError
from ....configs.load import bundled_names, change_scenario, load_scenario
from ....configs.scenario import Scenario
from ...world.plugins import named_plugins, plugin_folders
from .methods import method_changes
from .sweep import Sweep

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
    name: str
    """Its folder within the comparison's. Empty if it is the only one."""
    base: Scenario
    sweep: Sweep | None
    methods: tuple[str, ...]
    """The first is the one that the others are compared with."""
    trials: int
    cases: tuple[Case, ...]

    @property
    def points(self) -> dict[str, Any]:
        return self.sweep.values if self.sweep else {"": None}

    @property
    def seeds(self) -> range:
        return range(self.base.seed, self.base.seed + self.trials)

    def title_of(self, case: Case, seed: int) -> str:
        """Enough to play that run again by hand."""
        point = self.sweep and f"{self.sweep.key}={case.point}"
        return ", ".join(filter(None, (self.name, case.method, point, f"seed {seed}")))


def plan_study(
    source: str | None,
    changes: Mapping[str, Any],
    sweep: Sweep | None,
    methods: Sequence[str],
    trials: int,
    name: str = "",
) -> Study:
    """Resolve every scenario, so that a bad value is refused before the first run."""
    if sweep and sweep.key == SCENARIO_AXIS:
        if source:
            raise InputError(f"--sweep {SCENARIO_AXIS}=... names the scenarios, so leave out {source}.")
        source = str(next(iter(sweep.values.values())))
    source = source or "quickstart"
    base = load_scenario(source, changes)
    points = sweep.values if sweep else {"": None}
    _require_size(base, trials, len(points) * len(methods))
    if sweep and sweep.key == "es.count" and base.data.sites:
        raise InputError(f"--sweep es.count would change nothing: {base.data.sites} gives one ES a row.")
    beside = base.data.plugins or (None if source in bundled_names() else Path(source).absolute().parent)
    search_in(plugin_folders(change_scenario(base, {"data.plugins": beside})))
    parts = {method: method_changes(method) for method in methods}
    if sweep and (clash := next((method for method in methods if sweep.key in parts[method]), None)):
        raise InputError(f"--sweep and the method {clash} both set {sweep.key}.")

    cases = []
    for point, value in points.items():
        if sweep and sweep.key == SCENARIO_AXIS:
            at_point = load_scenario(str(value), {**changes, "seed": base.seed})
        else:
            at_point = load_scenario(source, {**changes, sweep.key: value}) if sweep else base
        for method in methods:
            scenario = change_scenario(at_point, parts[method])
            if named_plugins(scenario) and not scenario.data.plugins:
                scenario = change_scenario(scenario, {"data.plugins": beside})
            cases.append(Case(point, method, scenario))
    return Study(name, base, sweep, tuple(methods), trials, tuple(cases))


def _require_size(base: Scenario, trials: int, cases: int) -> None:
    if trials < 1:
        raise InputError(f"--trials should be 1 or more, not {trials}.")
    if trials * cases > MAX_RUNS:
        raise InputError(
            f"{trials * cases:,} runs are too many: the limit is {MAX_RUNS:,}. Split them with --seed."
        )
    if base.seed + trials > 2**63:
        raise InputError(f"seed {base.seed} leaves no room for {trials} trials: seeds end below 2**63.")

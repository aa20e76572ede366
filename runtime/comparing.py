"""`compare`, which is `fusion compare` for Python."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from ..configs.errors import InputError
from ..configs.methods import COMPARED_BY_DEFAULT
from ..configs.phrases import quoted
from ..configs.scenario import Scenario
from ..configs.wording import python_errors, python_notes
from .experiments.compare.comparison import Comparison, Options, Watcher, comparison_folder
from .experiments.compare.methods import Method, labelled
from .experiments.compare.study import TRIALS, plan_study
from .experiments.compare.summary import failed_checks
from .experiments.compare.sweep import sweeps_from
from .results.compared import Compared
from .watch.console import say


@python_errors()
def compare(
    scenario: Scenario | str | Path | None = None,
    methods: Iterable[Method] | Mapping[str, Method] = COMPARED_BY_DEFAULT,
    *,
    trials: int = TRIALS,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    out: str | Path | None = None,
    again: bool | Iterable[str] = False,
    progress: Callable[[str], None] | None = None,
) -> Compared:
    """Play methods on the same seeds, at every combination of the swept values.

    A method is a name such as "fusion+perfect", or a tuple of a name and plug-ins. Only with `out` is a
    folder written, and are the runs in it reused, but for the methods named in `again`.
    Raises `InputError` for what cannot be used, and `RunError` if a run breaks off.
    """
    if out and not isinstance(out, str | PathLike):
        raise InputError(f"out should be a folder, or None for no folder, not {quoted(out)}.")
    chosen, tell = labelled(methods), python_notes(progress or say)
    sweeps = sweeps_from({} if sweep is None else sweep)
    study = plan_study(scenario, {}, sweeps, chosen, _whole("trials", trials))
    options = Options(
        None if workers is None else _whole("workers", workers), ray_address, _labels(again, chosen)
    )
    watcher = Watcher(
        lambda text: tell(f"note: {text}"),
        lambda finished, total: progress(f"{finished:,} of {total:,} runs") if progress else None,
    )
    folder = comparison_folder(Path(out).expanduser()) if out else None
    finding = Comparison([study], options, watcher).complete(folder)
    if failure := failed_checks(finding.summary):
        # An error would lose the results of a comparison that has no folder.
        warnings.warn(failure, RuntimeWarning, stacklevel=3)  # The second is the decorator.
    return Compared(finding, folder)


def _whole(name: str, given: object) -> int:
    if not isinstance(given, Integral):
        raise InputError(f"{name} should be a whole number, not {quoted(given)}.")
    return int(given)


def _labels(again: bool | Iterable[str], methods: Iterable[str]) -> list[str]:
    if not isinstance(again, Iterable):
        return list(methods) if again else []
    return [again] if isinstance(again, str) else list(map(str, again))

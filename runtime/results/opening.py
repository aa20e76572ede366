"""`open_run`, which tells the folder of a run from that of a comparison."""

from os import PathLike
from pathlib import Path

from ...configs.errors import InputError
from ...configs.phrases import quoted
from ..experiments.compare.stored import holds_comparison, read_comparison
from .compared import Compared
from .run_result import RunResult
from .stored_run import StoredRun


def open_run(folder: str | Path | RunResult) -> StoredRun | Compared:
    """Open the folder of a run, a service or a comparison, of any release. It is only ever read.

    What `run` returned opens too, with a folder or without.
    """
    if isinstance(folder, RunResult):
        return folder._opened()
    if not isinstance(folder, str | PathLike):
        raise InputError(f"folder should be a path, or what run() returned, not {quoted(folder)}.")
    path = Path(folder).expanduser()
    return Compared(read_comparison(path), path) if holds_comparison(path) else StoredRun(path)

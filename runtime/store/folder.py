"""The run folder: made without overwriting anything, and written by one run at a time."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from ...configs.errors import InputError, RunError


def choose_folder(out: str | Path | None, run_id: str) -> Path:
    """The folder for a new run. It is not made yet, so a run that cannot start leaves nothing behind."""
    if out is None:
        return Path("runs", f"{datetime.now():%Y%m%d-%H%M%S}-{run_id[-4:]}")
    folder = Path(out)
    try:
        used = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except OSError as error:
        raise InputError(f"cannot use {folder}: {error.strerror}.") from None
    if used:
        hint = " To go on with the run in it, use --resume." if (folder / "run.db").exists() else ""
        raise InputError(f"{folder} exists and is not an empty folder. Choose another with --out.{hint}")
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot make {folder}: {nearest} is not a folder that can be written to.")
    return folder


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Make the folder and lock it. The system lifts the lock when the process ends, however it does."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}.") from None
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {folder}.") from None
        except OSError:
            pass  # Some network file systems have no locks.
        yield
    finally:
        os.close(handle)


def write_whole(path: Path, text: str) -> None:
    """A reader sees the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise RunError(f"cannot write {path}: {error.strerror}.") from None
